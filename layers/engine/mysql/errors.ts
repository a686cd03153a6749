import { MillraceError, statusOf } from '../errors/error.ts';
import type { Status } from '../errors/status.ts';

/** MySQL's error number and its SQLSTATE. */
export type ErrorCode = readonly [number: number, sqlState: string];

const PROTOCOL_CODES = {
  tooManyConnections: [1040, '08004'],
  badHandshake: [1043, '08S01'],
  unknownCommand: [1047, '08S01'],
  emptyQuery: [1065, '42000'],
  unknownCharacterSet: [1115, '42000'],
  tooManyColumns: [1117, 'HY000'],
  outOfOrder: [1156, '08S01'],
  wrongArguments: [1210, 'HY000'],
  unknownStatement: [1243, 'HY000'],
  outOfRange: [1264, '22003'],
  noOpenCursor: [1421, 'HY000'],
  tooManyStatements: [1461, '42000'],
  malformedPacket: [1835, 'HY000'],
  tlsRequired: [3159, 'HY000'],
} as const satisfies Record<string, ErrorCode>;

/** An error of the protocol itself, which no other part of the engine has a status for. */
export class ProtocolError extends Error {
  readonly code: ErrorCode;

  constructor(kind: keyof typeof PROTOCOL_CODES, message: string) {
    super(message);
    this.code = PROTOCOL_CODES[kind];
  }
}

export function malformed(problem: string): ProtocolError {
  return new ProtocolError('malformedPacket', `The packet is malformed: ${problem}`);
}

const UNKNOWN_ERROR: ErrorCode = [1105, 'HY000'];

const CODES: Partial<Record<Status, ErrorCode>> = {
  Unsupported: [1235, '42000'],
  InvalidArguments: [1210, 'HY000'],
  RequestTooLarge: [1153, '08S01'],
  ReadOnlyTransaction: [1792, '25006'],
  Cancelled: [1317, '70100'],
  DeadlineExceeded: [3024, 'HY000'],
  InvalidSyntax: [1064, '42000'],
  PlanQuery: [1149, '42000'],
  EngineExecuteQuery: UNKNOWN_ERROR,
  TableAlreadyExists: [1050, '42S01'],
  TableNotFound: [1146, '42S02'],
  TableColumnNotFound: [1054, '42S22'],
  TableColumnExists: [1060, '42S21'],
  DatabaseNotFound: [1049, '42000'],
  DatabaseAlreadyExists: [1007, 'HY000'],
  StorageUnavailable: [1030, 'HY000'],
  RuntimeResourcesExhausted: [1041, 'HY000'],
  RateLimited: [1226, '42000'],
  UserPasswordMismatch: [1045, '28000'],
  AccessDenied: [1044, '42000'],
  PermissionDenied: [1142, '42000'],
  FlowAlreadyExists: [1050, '42S01'],
  FlowNotFound: [1146, '42S02'],
};

/** Upstream's statuses are coarser than MySQL's numbers, so the engine's own words tell these apart. */
const FINER_CODES: readonly (readonly [RegExp, ErrorCode])[] = [
  [/^There is no column /, [1054, '42S22']],
  [/^There is no (function|savepoint) /, [1305, '42000']],
  [/^There is no variable /, [1193, 'HY000']],
  [/^The variable "\w+" can only be read/, [1238, 'HY000']],
  [/^The variable "time_zone" cannot be /, [1298, 'HY000']],
  [/^The variable "\w+" cannot be /, [1231, '42000']],
  [/^No request with the id /, [1094, 'HY000']],
  [/^The column ".*" is ambiguous/, [1052, '23000']],
  [/^Database ".*" already exists$/, [1007, 'HY000']],
  [/^(Column ".*": )?Cannot convert .*out of the type's range$|^Overflow /, [1264, '22003']],
  [/^(Column ".*": )?Cannot (convert|store) /, [1366, 'HY000']],
  [/^Cannot divide by zero|^Division by zero/i, [1365, '22012']],
];

export function codeOf(error: unknown): ErrorCode {
  const code = CODES[statusOf(error)];
  if (code === undefined || !(error instanceof MillraceError)) return UNKNOWN_ERROR;
  return FINER_CODES.find(([words]) => words.test(error.message))?.[1] ?? code;
}
