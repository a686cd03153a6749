import { failure } from '../../errors/error.ts';
import type { Duration, TimeModifiers } from '../syntax/ast.ts';
import { expressionText } from '../syntax/format.ts';
import { arithmetic } from './operators.ts';
import type { Grid, QueryRange, Scope } from './scope.ts';

/** About 292 years, as in Prometheus. */
const MAX_SECONDS = 2 ** 63 / 1e9;

/** The milliseconds of a range or a subquery's step. */
export function lengthOf(duration: Duration, query: QueryRange): number {
  const milliseconds = millisecondsOf(duration, query);
  if (milliseconds > 0) return milliseconds;
  throw failure('InvalidArguments', `The duration ${expressionText(duration)} must be greater than 0`);
}

/** The times that the scope's steps stand for once `@` and `offset` are applied. With `@`, all are the same. */
export function shiftedGrid({ grid, query }: Scope, { at, offset }: TimeModifiers): Grid {
  const shift = offset ? millisecondsOf(offset, query) : 0;
  if (at === undefined) return { ...grid, start: grid.start - shift };
  return { start: (typeof at === 'number' ? Math.round(at * 1000) : query[at]) - shift, step: 0, count: grid.count };
}

function millisecondsOf(duration: Duration, query: QueryRange): number {
  const seconds = secondsOf(duration, query);
  if (Math.abs(seconds) < MAX_SECONDS) return Math.round(seconds * 1000);
  throw failure(
    'InvalidArguments',
    `The duration ${expressionText(duration)} comes to ${seconds}, which is out of range`,
  );
}

function secondsOf(duration: Duration, query: QueryRange): number {
  const of = (part: Duration) => secondsOf(part, query);
  switch (duration.kind) {
    case 'number':
      return duration.value;
    case 'parentheses':
      return of(duration.inner);
    case 'unary':
      return duration.operator === '-' ? -of(duration.inner) : of(duration.inner);
    case 'binary':
      return arithmetic.get(duration.operator)!(of(duration.left), of(duration.right));
    case 'call':
      if (duration.name === 'step') return query.step / 1000;
      if (duration.name === 'range') return (query.end - query.start) / 1000;
      return (duration.name === 'min_of' ? Math.min : Math.max)(...duration.args.map(of));
    default:
      throw failure('Internal', `A duration cannot hold a ${duration.kind}`);
  }
}
