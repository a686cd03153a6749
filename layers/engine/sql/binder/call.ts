import { failure } from '../../errors/error.ts';
import { NANOS_PER, typeName } from '../../values/data-type.ts';
import type { CallContext, Entry, TableRows } from '../functions/entry.ts';
import { chooseOverload } from '../functions/overloads.ts';
import { canonicalName, functionNames, overloadsOf } from '../functions/registry.ts';
import { itemType } from '../functions/structures.ts';
import { condition, is, logical, not } from '../operators/logic.ts';
import { type Aggregate, call, type Expression, type Ordering } from '../plan/expression.ts';
import { Identities } from '../plan/identities.ts';
import { ONE_ROW, outputOf } from '../plan/plan.ts';
import { sql } from '../plan/sql.ts';
import type * as ast from '../syntax/ast.ts';
import { bindExpression, zoneOf } from './expression.ts';
import type { Scope } from './scope.ts';
import { bindArrayQuery } from './subquery.ts';
import { suggestion } from './suggestion.ts';
import { bindWindow } from './window.ts';

/** These take IGNORE NULLS natively. Any other aggregate has its nulls filtered out. */
const NAVIGATING = new Set(['lag', 'lead', 'first_value', 'last_value', 'nth_value']);

function overloadsAs<Kind extends Entry['kind']>(name: string, ...kinds: Kind[]): (Entry & { kind: Kind })[] {
  const all = overloadsOf(name);
  if (all.length === 0) {
    const hint = suggestion(name, functionNames());
    throw failure('PlanQuery', `There is no function "${name}"${hint ? `; ${hint}` : ''}`);
  }
  return kinds.flatMap((kind) => all.filter((entry): entry is Entry & { kind: Kind } => entry.kind === kind));
}

function callContext({ context: { binding, database } }: Scope): CallContext {
  const { zone, now, user, connectionId, postgres: viewOf } = binding.environment;
  const postgres = viewOf && (() => viewOf(binding.catalog));
  return { zone, database, user, connectionId, postgres, now: BigInt(Math.floor(now)) * NANOS_PER.millisecond };
}

export function callScalar(name: string, args: readonly Expression[], scope: Scope): Expression {
  const overloads = overloadsAs(name, 'scalar');
  if (overloads.length === 0) {
    const place = overloadsAs(name, 'window').length > 0 ? 'needs OVER (...)' : 'gives rows, and belongs in FROM';
    throw failure('PlanQuery', `${name}() ${place}`);
  }
  const chosen = chooseOverload(name, overloads, args, zoneOf(scope));
  return chosen.entry.bind(canonicalName(name), chosen.args, callContext(scope));
}

export function callTable(node: ast.Call, scope: Scope): TableRows {
  const { name, args } = node;
  const overloads = overloadsAs(name, 'table');
  if (overloads.length === 0 && scope.context.binding.environment.postgres) {
    // There any function may stand in FROM, as a table of one row.
    const output = outputOf(bindCall(node, scope));
    return { plan: { kind: 'project', input: ONE_ROW, outputs: [output] }, columns: [{ name, column: output.column }] };
  }
  if (overloads.length === 0) throw failure('PlanQuery', `${name}() gives no rows, so it belongs in the select list`);
  const chosen = chooseOverload(
    name,
    overloads,
    args.map((arg) => bindExpression(arg, scope)),
    zoneOf(scope),
  );
  return chosen.entry.bind(name, chosen.args, callContext(scope));
}

export function bindCall(node: ast.Call, scope: Scope): Expression {
  const { name } = node;
  if (name === 'array' && node.args[0]?.kind === 'subquery') return bindArrayQuery(node.args[0].query, scope);
  if (node.over || overloadsAs(name, 'aggregate').length > 0) return bindAggregate(node, scope);
  if (node.star || node.distinct || node.orderBy || node.withinGroup || node.filter) {
    throw failure('PlanQuery', `${name}() is not an aggregate, so it takes no *, DISTINCT, ORDER BY or FILTER`);
  }
  const args = node.args.map((arg) => bindExpression(arg, scope));
  return name === 'unnest' ? unnest(args) : callScalar(name, args, scope);
}

/** Only marks the place: the select list's binder turns it into a step of the plan. */
function unnest(args: readonly Expression[]): Expression {
  const [list] = args;
  if (args.length !== 1 || !['list', 'struct'].includes(list!.type.kind)) {
    throw failure('PlanQuery', `unnest takes one list, not (${args.map((arg) => typeName(arg.type)).join(', ')})`);
  }
  return call('unnest', itemType(list!), args, () => sql`NULL`);
}

export function bindOrderings(orderings: readonly ast.Ordering[], scope: Scope): Ordering[] {
  return orderings.map((ordering) => ({ ...ordering, expression: bindExpression(ordering.expression, scope) }));
}

function bindAggregate(node: ast.Call, outer: Scope): Expression {
  const { name, over } = node;
  if (over && outer.range) throw failure('InvalidSyntax', 'RANGE applies to an aggregate, not to a window function');
  if (over && name === 'grouping')
    throw failure('PlanQuery', 'grouping() describes a group of GROUP BY, and takes no OVER');
  // Inside an aggregate a name is a column before it is an alias, and a RANGE would be nested.
  const aliases = outer.aliases && { ...outer.aliases, preferred: () => false };
  const scope = over ? outer : { ...outer, aliases, overRange: outer.range && refuseNesting };
  const isWindowOnly = over && !node.orderBy && !node.filter && overloadsAs(name, 'window').length > 0;
  const overloads = isWindowOnly ? overloadsAs(name, 'window') : overloadsAs(name, 'aggregate');
  if (overloads.length === 0)
    throw failure('PlanQuery', `${name}() is not an aggregate, so it cannot be called in this way`);
  const withinGroup = bindOrderings(node.withinGroup ?? [], scope);
  const leads = withinGroup.length > 0 && overloads.some((entry) => entry.withinGroup);
  if (leads && withinGroup.length > 1) throw failure('PlanQuery', `WITHIN GROUP of ${name}() takes one expression`);
  const args = [...(leads ? [withinGroup[0]!.expression] : []), ...bindArguments(node, scope)];
  const { entry, args: cast } = chooseOverload(
    name,
    leads ? overloads.filter((each) => each.withinGroup) : overloads,
    args,
    zoneOf(scope),
  );
  const bound = entry.bind(canonicalName(name), cast, {
    ...callContext(scope),
    distinct: node.distinct,
    descending: leads && withinGroup[0]!.descending,
  });
  const ignoresNatively = entry.kind === 'window' && NAVIGATING.has(name);
  const filters = [
    ...(node.filter ? [condition(bindExpression(node.filter, scope), 'FILTER')] : []),
    ...(node.ignoreNulls && !ignoresNatively && cast[0] ? [not(is(cast[0], 'null'))] : []),
  ];
  const written = [...bindOrderings(node.orderBy ?? [], scope), ...(leads ? [] : withinGroup)].filter(
    ({ expression }) => expression.kind !== 'constant',
  );
  // Of several equal values one is kept, so nothing but the value itself says where it goes.
  const sortsSet = node.distinct && entry.ordered;
  if (sortsSet) checkSortedByArguments(name, written, cast);
  const tieBreak = entry.ordered && !over && !node.distinct ? timeOrder(scope) : [];
  const aggregate: Aggregate = {
    ...bound,
    distinct: node.distinct,
    orderBy: [
      ...(node.distinct && !sortsSet ? [] : written),
      ...tieBreak.filter((time) => !written.some(({ expression }) => expression === time.expression)),
    ],
    filter: filters.length > 0 ? logical('and', filters) : undefined,
    over: over && bindWindow(over, scope),
    ignoreNulls: node.ignoreNulls && ignoresNatively,
  };
  return outer.range && outer.overRange ? outer.overRange(aggregate, outer.range) : aggregate;
}

function checkSortedByArguments(name: string, orderings: readonly Ordering[], args: readonly Expression[]): void {
  const identities = new Identities();
  const given = new Set(args.map((arg) => identities.of(arg)));
  if (orderings.every(({ expression }) => given.has(identities.of(expression)))) return;
  throw failure(
    'PlanQuery',
    `With DISTINCT, ${name}() can be ordered only by its own argument, as a ${typeName(args[0]!.type)}; or select the distinct rows in a subquery`,
  );
}

function refuseNesting(): never {
  throw failure('InvalidSyntax', 'An aggregate of a RANGE cannot be inside another');
}

function bindArguments({ name, star, distinct, args }: ast.Call, scope: Scope): Expression[] {
  if (!star) return args.map((arg) => bindExpression(arg, scope));
  if (name !== 'count') throw failure('PlanQuery', `${name}(*) needs a column in place of the *`);
  return distinct
    ? [
        callScalar(
          'struct',
          scope.relation.fields.map((field) => field.column),
          scope,
        ),
      ]
    : [];
}

/** Files are read in no fixed order, so without this an answer could change with a compaction. */
function timeOrder({ relation, range }: Scope): Ordering[] {
  const time = relation.table || range ? relation.fields.find((field) => field.isTimeIndex) : undefined;
  return time ? [{ expression: time.column, descending: false, nullsFirst: false }] : [];
}
