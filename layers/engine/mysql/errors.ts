import { MillraceError, statusOf } from '../errors/error.ts';
import type { Status } from '../errors/status.ts';
import { type Condition, finerCode } from '../wire/conditions.ts';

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

const FINER_CODES: Partial<Record<Condition, ErrorCode>> = {
  unknownColumn: [1054, '42S22'],
  unknownFunction: [1305, '42000'],
  unknownSavepoint: [1305, '42000'],
  unknownVariable: [1193, 'HY000'],
  readOnlyVariable: [1238, 'HY000'],
  invalidTimeZone: [1298, 'HY000'],
  invalidSetting: [1231, '42000'],
  unknownRequest: [1094, 'HY000'],
  ambiguousColumn: [1052, '23000'],
  duplicateDatabase: [1007, 'HY000'],
  outOfRange: [1264, '22003'],
  invalidValue: [1366, 'HY000'],
  divisionByZero: [1365, '22012'],
};

export function codeOf(error: unknown): ErrorCode {
  const code = CODES[statusOf(error)];
  if (code === undefined || !(error instanceof MillraceError)) return UNKNOWN_ERROR;
  return finerCode(error, FINER_CODES) ?? code;
}
