import { failure, MillraceError, statusOf } from '../errors/error.ts';
import type { Status } from '../errors/status.ts';
import { type Condition, finerCode } from '../wire/conditions.ts';

/** An error of the protocol itself, which no other part of the engine has a status for. */
export class ProtocolError extends Error {
  readonly sqlState: string;
  /** Where PostgreSQL would have raised it, if drivers go by that. */
  readonly routine: string | undefined;

  constructor(sqlState: string, message: string, routine?: string) {
    super(message);
    this.sqlState = sqlState;
    this.routine = routine;
  }
}

export function violation(problem: string): ProtocolError {
  return new ProtocolError('08P01', problem);
}

export function cancelled(): Error {
  return failure('Cancelled', 'The client asked to stop the statement');
}

const SQL_STATES: Partial<Record<Status, string>> = {
  Unsupported: '0A000',
  InvalidArguments: '22023',
  RequestTooLarge: '54000',
  ReadOnlyTransaction: '25006',
  Cancelled: '57014',
  DeadlineExceeded: '57014',
  InvalidSyntax: '42601',
  PlanQuery: '42000',
  EngineExecuteQuery: '22000',
  TableAlreadyExists: '42P07',
  TableNotFound: '42P01',
  TableColumnNotFound: '42703',
  TableColumnExists: '42701',
  DatabaseNotFound: '3D000',
  DatabaseAlreadyExists: '42P04',
  StorageUnavailable: '58030',
  RuntimeResourcesExhausted: '53000',
  RateLimited: '53400',
  UserPasswordMismatch: '28P01',
  AccessDenied: '42501',
  PermissionDenied: '42501',
  FlowAlreadyExists: '42710',
  FlowNotFound: '42704',
};

const FINER_STATES: Partial<Record<Condition, string>> = {
  unknownColumn: '42703',
  unknownFunction: '42883',
  unknownVariable: '42704',
  unknownSavepoint: '3B001',
  ambiguousColumn: '42702',
  missingParameter: '42P02',
  duplicateDatabase: '42P04',
  typeMismatch: '42804',
  outOfRange: '22003',
  invalidValue: '22P02',
  divisionByZero: '22012',
};

export function sqlStateOf(error: unknown): string {
  const state = SQL_STATES[statusOf(error)];
  if (state === undefined || !(error instanceof MillraceError)) return 'XX000';
  return finerCode(error, FINER_STATES) ?? state;
}
