import { failure, MillraceError, statusOf } from '../errors/error.ts';
import type { Status } from '../errors/status.ts';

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

/** Upstream's statuses are coarser than SQLSTATEs, so the engine's own words tell these apart. */
const FINER_STATES: readonly (readonly [RegExp, string])[] = [
  [/^There is no column /, '42703'],
  [/^There is no function /, '42883'],
  [/^There is no variable /, '42704'],
  [/^There is no savepoint /, '3B001'],
  [/^The column ".*" is ambiguous/, '42702'],
  [/^The parameter \$\d+ has no value/, '42P02'],
  [/^Database ".*" already exists$/, '42P04'],
  [/^(Cannot compare |There is no cast )/, '42804'],
  [/^(Column ".*": )?Cannot convert .*out of the type's range$|^Overflow /, '22003'],
  [/^(Column ".*": )?Cannot (convert|store) /, '22P02'],
  [/^Cannot divide by zero|^Division by zero/i, '22012'],
];

export function sqlStateOf(error: unknown): string {
  const state = SQL_STATES[statusOf(error)];
  if (state === undefined || !(error instanceof MillraceError)) return 'XX000';
  return FINER_STATES.find(([words]) => words.test(error.message))?.[1] ?? state;
}
