import type { Expression } from './ast.ts';
import type { Cursor } from './cursor.ts';
import { parseCastTarget } from './data-type.ts';

/**
 * A value of one of PostgreSQL's `reg` types is an OID that is shown as a name. Here a cast to one is a call
 * that gives the OID, and the name is looked up where the call is cast to text or is a whole column.
 */
const NAMERS = new Map([
  ['regclass', 'regclass_name'],
  ['to_regclass', 'regclass_name'],
  ['regtype', 'regtype_name'],
  ['to_regtype', 'regtype_name'],
  ['regnamespace', 'regnamespace_name'],
]);

export function shownAsName(node: Expression): Expression {
  const name = node.kind === 'call' ? NAMERS.get(node.name) : undefined;
  return name ? { kind: 'call', name, args: [node] } : node;
}

/** Parses the type that `operand` is cast to. */
export function parseCastOf(cursor: Cursor, operand: Expression, lenient: boolean): Expression {
  cursor.accept('pg_catalog', '.');
  const name = cursor.acceptOneOf('regclass', 'regtype', 'regnamespace', 'regproc');
  if (name) return { kind: 'call', name, args: [operand] };
  const isUnsized = (cursor.at('timestamp') || cursor.at('timestamptz')) && !cursor.isAt(1, '(');
  const target = parseCastTarget(cursor);
  return {
    kind: 'cast',
    operand: target.type.kind === 'string' ? shownAsName(operand) : operand,
    lenient,
    isUnsized,
    ...target,
  };
}
