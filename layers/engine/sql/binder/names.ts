import { NANOS_PER } from '../../values/data-type.ts';
import { decimalText } from '../../values/decimal.ts';
import { parseInterval } from '../../values/interval.ts';
import { parseExact, rescale } from '../../values/number.ts';
import type { Interval } from '../../values/value.ts';
import { canonicalName, overloadsOf } from '../functions/registry.ts';
import type * as ast from '../syntax/ast.ts';
import { typedLiteral } from './literal.ts';
import type { Scope } from './scope.ts';
import { completed } from './window.ts';

/** The names that DataFusion gives to expressions without an alias. Clients and flows' sinks depend on them. */

const UNIT_WORDS = new Map(
  Object.entries({
    y: 'years',
    mon: 'months',
    w: 'weeks',
    d: 'days',
    h: 'hours',
    m: 'minutes',
    s: 'seconds',
    ms: 'milliseconds',
    millis: 'milliseconds',
    us: 'microseconds',
    ns: 'nanoseconds',
  }),
);

/** Upstream knows these by another name, and then writes the calls inside them with a space after each comma. */
const SECOND_NAMES = new Set(['length', 'char_length', 'pow', 'instr', 'ifnull', 'substring_index']);

export function intervalLabel({ months, days, nanos }: Interval): string {
  return `IntervalMonthDayNano("IntervalMonthDayNano { months: ${months}, days: ${days}, nanoseconds: ${nanos} }")`;
}

/** `node` must just have been bound. `fill` is the one that `ALIGN` gives to every `RANGE`. */
export function generatedName(node: ast.Expression, scope: Scope, fill?: ast.Fill): string {
  const { labels } = scope.context.binding;

  function name(part: ast.Expression, range?: ast.Range, comma = ','): string {
    const of = (child: ast.Expression) => name(child, range, comma);
    const not = 'negated' in part && part.negated ? 'NOT ' : '';
    switch (part.kind) {
      case 'null':
      case 'default':
        return part.kind.toUpperCase();
      case 'boolean':
        return `Boolean(${part.value})`;
      case 'number':
        return numberName(part);
      case 'string':
        return `Utf8("${part.value}")`;
      case 'bytes':
        return `Binary("${part.value.join(',')}")`;
      case 'parameter':
        return `$${part.index + 1}`;
      case 'variable':
        return `@@${part.name}`;
      case 'column':
      case 'subquery':
      case 'interval':
        return labels.get(part) ?? '';
      case 'unary':
        return part.operator === 'not' ? `NOT ${of(part.operand)}` : `(${part.operator} ${of(part.operand)})`;
      case 'binary':
        return `${of(part.left)} ${part.operator === '<>' ? '!=' : part.operator.toUpperCase()} ${of(part.right)}`;
      case 'logical':
        return part.operands.map(of).join(` ${part.operator.toUpperCase()} `);
      case 'is':
        return `${of(part.operand)} IS ${not}${part.value.toUpperCase()}`;
      case 'between':
        return `${of(part.operand)} ${not}BETWEEN ${of(part.low)} AND ${of(part.high)}`;
      case 'inList':
        return `${of(part.operand)} ${not}IN ${part.items.map(of).join(', ')}`;
      case 'inQuery':
        return `${not}IN`;
      case 'exists':
        return 'EXISTS';
      case 'like':
        return `${of(part.operand)} ${not}${part.operator.toUpperCase()} ${of(part.pattern)}${part.escape ? ` CHAR '${part.escape}'` : ''}`;
      case 'quantified':
        return `${of(part.left)} ${part.operator} ${part.quantifier.toUpperCase()}(${of(part.right)})`;
      case 'case': {
        const branches = part.branches.map(({ when, result }) => `WHEN ${of(when)} THEN ${of(result)} `).join('');
        return `CASE ${part.operand ? `${of(part.operand)} ` : ''}${branches}${part.otherwise ? `ELSE ${of(part.otherwise)} ` : ''}END`;
      }
      case 'cast':
        if (part.type.kind === 'interval' && part.operand.kind === 'string')
          return `Utf8("${spelledOut(part.operand.value)}")`;
        return part.arrowName ? `arrow_cast(${of(part.operand)},Utf8("${part.arrowName}"))` : of(part.operand);
      case 'tuple':
        return `struct(${part.items.map(of).join(',')})`;
      case 'subscript':
        return `${of(part.operand)}[${part.index.kind === 'string' ? part.index.value : of(part.index)}]`;
      case 'range':
        return name(part.operand, part);
      case 'call':
        return callName(part, range, comma);
    }
  }

  function orderings(keyword: string, list: readonly ast.Ordering[] = []): string {
    const keys = list.map(
      (by) => `${name(by.expression)} ${by.descending ? 'DESC' : 'ASC'} NULLS ${by.nullsFirst ? 'FIRST' : 'LAST'}`,
    );
    return keys.length > 0 ? ` ${keyword} [${keys.join(', ')}]` : '';
  }

  function callName(call: ast.Call, enclosing: ast.Range | undefined, comma: string): string {
    const range = isAggregate(call.name) ? enclosing : undefined;
    const star = range ? 'Int64(1)' : '*';
    const inner = SECOND_NAMES.has(call.name) ? ', ' : comma;
    const args = call.star ? star : call.args.map((arg) => name(arg, range ? undefined : enclosing, inner)).join(comma);
    return [
      `${call.name === 'unnest' ? 'UNNEST' : canonicalName(call.name)}(${call.distinct ? 'DISTINCT ' : ''}${args})`,
      call.ignoreNulls ? ' IGNORE NULLS' : '',
      call.filter ? ` FILTER (WHERE ${name(call.filter)})` : '',
      orderings('ORDER BY', call.orderBy),
      orderings('WITHIN GROUP', call.withinGroup),
      call.over ? windowName(completed(call.over, scope.windows)) : '',
      range ? rangeName(range) : '',
    ].join('');
  }

  function windowName({ partitionBy, orderBy, frame }: ast.Window): string {
    const partition = partitionBy.length > 0 ? ` PARTITION BY [${partitionBy.map((key) => name(key)).join(', ')}]` : '';
    const bound = ({ side, offset }: ast.FrameBound) =>
      side === 'current' ? 'CURRENT ROW' : `${offset ? plainName(offset) : 'UNBOUNDED'} ${side.toUpperCase()}`;
    const { units, start, end }: ast.Frame = frame ?? {
      units: orderBy.length > 0 ? 'range' : 'rows',
      start: { side: 'preceding' },
      end: { side: orderBy.length > 0 ? 'current' : 'following' },
    };
    return `${partition}${orderings('ORDER BY', orderBy)} ${units.toUpperCase()} BETWEEN ${bound(start)} AND ${bound(end)}`;
  }

  function plainName(part: ast.Expression): string {
    if (part.kind === 'interval') return [plainName(part.amount), part.unit?.toUpperCase()].filter(Boolean).join(' ');
    return part.kind === 'number' ? part.text : part.kind === 'string' ? part.value : name(part);
  }

  function rangeName({ width, fill: own = fill }: ast.Range): string {
    const filling = own ? ` FILL ${own.kind === 'value' ? own.text : own.kind.toUpperCase()}` : '';
    return ` RANGE ${width.kind === 'string' ? width.value : name(width)}${filling}`;
  }

  return name(node);
}

function isAggregate(name: string): boolean {
  return overloadsOf(name).some((entry) => entry.kind === 'aggregate');
}

function numberName(literal: ast.Literal): string {
  const { type, value } = typedLiteral(literal);
  if (type.kind !== 'float64') return `${type.kind === 'int64' ? 'Int64' : 'UInt64'}(${value})`;
  // Rust prints a float without an exponent.
  const exact = parseExact(String(value));
  const scale = Math.max(exact?.scale ?? 0, 0);
  return `Float64(${exact ? decimalText(rescale(exact, scale), scale) : String(value).replace('Infinity', 'inf')})`;
}

/** Upstream rewrites `3y2mon` and ISO 8601 before it names the column. */
function spelledOut(text: string): string {
  if (/^-?p/i.test(text)) return `${(parseInterval(text)?.nanos ?? 0n) / NANOS_PER.millisecond} milliseconds`;
  if (/\s/.test(text)) return text;
  return text.replace(/([a-z]+)/gi, (unit) => ` ${UNIT_WORDS.get(unit) ?? unit} `).trim();
}
