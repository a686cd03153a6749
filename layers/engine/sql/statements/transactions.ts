import { type Access, isReadOnly } from '../../auth/rights.ts';
import { failure } from '../../errors/error.ts';
import type { Output, Session, Transaction } from '../session.ts';
import type { Statement, StatementOf } from '../syntax/statement.ts';
import {
  affected,
  givesNoRows,
  type StatementContext,
  type StatementEntry,
  type StatementTable,
} from './statement-table.ts';
import { isOn } from './variables.ts';

const MAX_SAVEPOINTS = 1000;
const FRESH: Transaction = { readOnly: undefined, writes: 0, savepoints: [] };

function step<Kind extends Statement['kind']>(
  run: (statement: StatementOf<Kind>, context: StatementContext) => void,
): StatementEntry<StatementOf<Kind>> {
  return {
    access: 'session',
    shape: givesNoRows,
    async run(statement, context) {
      run(statement, context);
      return affected(0);
    },
  };
}

export const transactionStatements = {
  begin: step<'begin'>(({ readOnly }, { session }) => {
    session.transaction ??= { ...FRESH, readOnly };
  }),

  setTransaction: step<'setTransaction'>(({ readOnly }, { session }) => {
    const transaction = transactionOf(session);
    if (transaction && readOnly !== undefined) session.transaction = { ...transaction, readOnly };
  }),

  commit: step<'commit'>((_, { session }) => {
    session.transaction = undefined;
  }),

  rollback: step<'rollback'>(({ savepoint }, { session, warn }) => {
    const transaction = transactionOf(session) ?? FRESH;
    const place = savepoint === undefined ? -1 : placeOf(savepoint, transaction);
    const kept = transaction.writes - (transaction.savepoints[place]?.writes ?? 0);
    session.transaction =
      place < 0 ? undefined : { ...transaction, savepoints: transaction.savepoints.slice(0, place + 1) };
    if (kept === 0) return;
    const writes = kept === 1 ? 'The write was' : `The ${kept} writes were`;
    warn(`${writes} not undone by ROLLBACK: each statement commits by itself, so use DELETE or DROP to take one back`);
  }),

  savepoint: step<'savepoint'>(({ name }, { session }) => {
    const transaction = transactionOf(session);
    if (!transaction) throw failure('InvalidArguments', 'SAVEPOINT needs a transaction; run BEGIN first');
    const savepoints = [...transaction.savepoints.slice(1 - MAX_SAVEPOINTS), { name, writes: transaction.writes }];
    session.transaction = { ...transaction, savepoints };
  }),

  release: step<'release'>(({ savepoint }, { session }) => {
    const transaction = transactionOf(session) ?? FRESH;
    const savepoints = transaction.savepoints.slice(0, placeOf(savepoint, transaction));
    session.transaction = { ...transaction, savepoints };
  }),
} satisfies Partial<StatementTable>;

/** With `autocommit` off, a MySQL client is always in a transaction. */
function transactionOf(session: Session): Transaction | undefined {
  return session.transaction ?? (isOn(session, 'autocommit') ? undefined : FRESH);
}

function placeOf(savepoint: string, { savepoints }: Transaction): number {
  const place = savepoints.findLastIndex(({ name }) => name === savepoint);
  if (place < 0) throw failure('InvalidArguments', `There is no savepoint "${savepoint}"`);
  return place;
}

/** Runs a statement, if the session's transaction allows it, and counts it there. */
export async function inTransaction(access: Access, session: Session, run: () => Promise<Output>): Promise<Output> {
  if (isReadOnly(access)) return run();
  const transaction = transactionOf(session);
  if (transaction?.readOnly ?? isOn(session, 'transaction_read_only')) {
    throw failure('ReadOnlyTransaction', 'This statement changes something; run it in a READ WRITE transaction');
  }
  const output = await run();
  if (transaction) session.transaction = { ...transaction, writes: transaction.writes + 1 };
  return output;
}
