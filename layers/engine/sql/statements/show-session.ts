import { type Access, isAllowed } from '../../auth/rights.ts';
import { types } from '../../values/data-type.ts';
import { userOf } from '../rights.ts';
import type { Session } from '../session.ts';
import type { ShowSession } from '../syntax/statement.ts';
import { quotedText } from '../system/spelling.ts';
import { outputOf, type Rows, textRows } from './results.ts';
import { filterRows } from './show-filter.ts';
import type { StatementTable } from './statement-table.ts';
import { variableRows } from './variables.ts';

const PRIVILEGES: readonly (readonly [Access, string])[] = [
  ['schema', 'ALL PRIVILEGES'],
  ['read', 'SELECT'],
  ['write', 'INSERT, CREATE'],
];

function conditions({ mysql }: Session, ...levels: string[]): Rows {
  return {
    columns: [
      { name: 'Level', type: types.string },
      { name: 'Code', type: types.uint32 },
      { name: 'Message', type: types.string },
    ],
    rows: (mysql?.conditions ?? [])
      .filter(({ level }) => levels.includes(level))
      .map(({ level, code, message }) => [level, code, message]),
  };
}

/** MySQL's tools ask for things that Millrace has none of. */
function none(headings: string): () => Rows {
  return () => textRows(headings.split(' '), []);
}

const listings: Record<ShowSession['listing'], (session: Session) => Rows> = {
  variables: (session) => textRows(['Variable_name', 'Value'], variableRows(session)),
  warnings: (session) => conditions(session, 'Warning', 'Error'),
  errors: (session) => conditions(session, 'Error'),
  grants(session) {
    const user = userOf(session);
    const privileges = PRIVILEGES.find(([access]) => isAllowed(user, access))?.[1] ?? 'USAGE';
    return textRows([`Grants for ${user.name}@%`], [[`GRANT ${privileges} ON *.* TO ${quotedText(user.name)}@'%'`]]);
  },
  plugins: none('Name Status Type Library License'),
  triggers: none('Trigger Event Table Statement Timing Created sql_mode Definer'),
  events: none('Db Name Definer Type Starts Ends Status'),
  routines: none('Db Name Type Definer Modified Created Security_type Comment'),
};

export const showSessionStatements = {
  showSession: {
    access: 'session',
    run: async (statement, context) =>
      outputOf(await filterRows(listings[statement.listing](context.session), statement, context)),
  },
} satisfies Partial<StatementTable>;
