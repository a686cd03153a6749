/** GreptimeDB's status codes, each with its HTTP status and the words that open a user's message. */
export const statuses = {
  Unknown: { code: 1000, http: 500, kind: 'Unknown error' },
  Unsupported: { code: 1001, http: 400, kind: 'Not supported' },
  Internal: { code: 1003, http: 500, kind: 'Internal error' },
  InvalidArguments: { code: 1004, http: 400, kind: 'Invalid arguments' },
  RequestTooLarge: { code: 1004, http: 413, kind: 'Request too large' },
  UnsupportedMediaType: { code: 1001, http: 415, kind: 'Not supported' },
  RouteNotFound: { code: 1004, http: 404, kind: 'Not found' },
  ReadOnlyTransaction: { code: 1004, http: 400, kind: 'Read-only transaction' },
  Cancelled: { code: 1005, http: 504, kind: 'Cancelled' },
  DeadlineExceeded: { code: 1008, http: 504, kind: 'Deadline exceeded' },
  InvalidSyntax: { code: 2000, http: 400, kind: 'Invalid syntax' },
  PlanQuery: { code: 3000, http: 400, kind: 'Failed to plan query' },
  EngineExecuteQuery: { code: 3001, http: 500, kind: 'Failed to execute query' },
  TableAlreadyExists: { code: 4000, http: 400, kind: 'Table already exists' },
  TableNotFound: { code: 4001, http: 400, kind: 'Table not found' },
  TableColumnNotFound: { code: 4002, http: 400, kind: 'Column not found' },
  TableColumnExists: { code: 4003, http: 400, kind: 'Column already exists' },
  DatabaseNotFound: { code: 4004, http: 400, kind: 'Database not found' },
  DatabaseAlreadyExists: { code: 4011, http: 400, kind: 'Database already exists' },
  StorageUnavailable: { code: 5000, http: 503, kind: 'Storage unavailable' },
  RuntimeResourcesExhausted: { code: 6000, http: 500, kind: 'Resources exhausted' },
  RateLimited: { code: 6001, http: 429, kind: 'Rate limited' },
  FlowAlreadyExists: { code: 8000, http: 400, kind: 'Flow already exists' },
  FlowNotFound: { code: 8001, http: 400, kind: 'Flow not found' },
} as const;

export type Status = keyof typeof statuses;
