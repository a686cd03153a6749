import { failure, context as inContext } from '../errors/error.ts';
import { timeZone } from '../values/time-zone.ts';
import type { Output, RunOptions, Session, SqlRunner } from './session.ts';
import { adminStatements } from './statements/admin.ts';
import { alterTableStatements } from './statements/alter-table.ts';
import { databaseStatements } from './statements/databases.ts';
import { deleteStatements } from './statements/delete.ts';
import { describeStatements } from './statements/describe.ts';
import { insertStatements } from './statements/insert.ts';
import { queryStatements } from './statements/query.ts';
import { sessionStatements } from './statements/session.ts';
import { showStatements } from './statements/show.ts';
import type { SqlParts, StatementContext, StatementEntry, StatementTable } from './statements/statement-table.ts';
import { tableStatements } from './statements/tables.ts';
import { tqlStatements } from './statements/tql.ts';
import { readVariable } from './statements/variables.ts';
import { viewStatements } from './statements/views.ts';
import type { Statement } from './syntax/statement.ts';
import { parseStatements } from './syntax/statement-parser.ts';
import type { Processes } from './system/processes.ts';

const statements: StatementTable = {
  ...queryStatements,
  ...insertStatements,
  ...deleteStatements,
  ...databaseStatements,
  ...tableStatements,
  ...alterTableStatements,
  ...viewStatements,
  ...describeStatements,
  ...showStatements,
  ...sessionStatements,
  ...adminStatements,
  ...tqlStatements,
};

const MAX_LISTED_QUERY_LENGTH = 1000;

export function createSqlRunner(parts: SqlParts): SqlRunner {
  const { clock, ids } = parts.platform;
  const processes: Processes = new Map();

  async function* run(text: string, session: Session, options: RunOptions = {}): AsyncGenerator<Output> {
    const parsed = parseStatements(text);
    const stopper = new AbortController();
    const id = ids.next();
    const stopOnAbort = () => stopper.abort(options.signal?.reason);
    options.signal?.throwIfAborted();
    options.signal?.addEventListener('abort', stopOnAbort);
    processes.set(id, {
      id,
      database: session.database,
      query: text.slice(0, MAX_LISTED_QUERY_LENGTH),
      startedAt: clock.now(),
      stop: () => stopper.abort(failure('Cancelled', 'The statement was stopped by KILL')),
    });
    try {
      for (const [index, statement] of parsed.entries()) {
        stopper.signal.throwIfAborted();
        yield* runStatement(statement, stopper, {
          ...parts,
          session,
          processes,
          now: clock.now(),
          zone: timeZone(session.timezone),
          readLatest: options.readLatest ?? false,
          idempotencyKey: options.idempotencyKey === undefined ? undefined : `${options.idempotencyKey} ${index}`,
        });
      }
    } finally {
      processes.delete(id);
      options.signal?.removeEventListener('abort', stopOnAbort);
    }
  }

  return { run };
}

async function* runStatement(
  statement: Statement,
  stopper: AbortController,
  request: Omit<StatementContext, 'signal' | 'defer'>,
): AsyncGenerator<Output> {
  const { signal } = stopper;
  const releases: (() => void | Promise<void>)[] = [];
  const limit = Number(readVariable(request.session, 'max_execution_time'));
  const expire = () =>
    stopper.abort(failure('DeadlineExceeded', `The statement ran past the session's limit of ${limit} ms`));
  const timer = limit > 0 ? setTimeout(expire, limit) : undefined;
  const entry = statements[statement.kind] as StatementEntry<Statement>;
  try {
    yield await entry.run(statement, { ...request, signal, defer: (release) => releases.push(release) });
  } catch (error) {
    throw signal.aborted && error === signal.reason
      ? error
      : inContext(error, `Failed to run a ${statement.kind} statement`);
  } finally {
    clearTimeout(timer);
    for (const release of releases.reverse()) await release();
  }
}
