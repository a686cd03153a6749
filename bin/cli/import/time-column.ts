import { excerpt } from '../../../layers/engine/errors/excerpt.ts';
import type { FileColumn } from '../../../layers/engine/files/read/column.ts';
import type { TableFile } from '../../../layers/engine/files/read/file.ts';
import { findNamed, unreadable } from '../../../layers/engine/files/read/records.ts';
import { likelyUnit } from '../../../layers/engine/files/read/times.ts';
import type { DataType } from '../../../layers/engine/values/data-type.ts';
import { UsageError } from '../flags.ts';
import { say } from '../terminal.ts';

/** The likeliest first. */
const TIME_NAMES = [
  /^(?:greptime_|@|_)?timestamp$/i,
  /^(?:_?time|ts|date[ _]?time)$/i,
  /^(?:date|day|t)$|epoch|unix|time_?stamp|_(?:at|ts)$|^(?:time|ts)_/i,
];
const TIME_OF_DAY = /^\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s?(?:[ap]m)?$/i;

const rankOf = ({ name }: FileColumn) => [...TIME_NAMES, /^/].findIndex((pattern) => pattern.test(name));
const hasTimeName = (column: FileColumn) => rankOf(column) < TIME_NAMES.length;

/** The column that `--time-column` names. Two that were joined have the name of the first. */
export function namedTimeColumn({ columns, hasJoinedTime }: TableFile, written: string): FileColumn {
  const found = findNamed(columns, (hasJoinedTime ? written.split(',')[0]! : written).trim());
  if (found) return found;
  const names = columns.map(({ name }) => name).join(', ');
  throw new UsageError(`--time-column names "${written}", and the file's columns are ${names}`);
}

/** `stated` has the types that `--types` gives. */
export function inferTimeColumn({ columns }: TableFile, stated: ReadonlyMap<FileColumn, DataType>): FileColumn {
  const spelled = columns.filter((each) =>
    stated.has(each) ? stated.get(each)!.kind === 'timestamp' : each.holdsTimes,
  );
  const counted = columns.filter(
    (each) => !stated.has(each) && !each.holdsTimes && hasTimeName(each) && each.seen.numbers > each.seen.values / 2,
  );
  // A column of numbers that is called time may be a duration, unless they lie in our own years.
  const likely = [...spelled, ...counted.filter(({ seen }) => likelyUnit(seen.min, seen.max))];
  const candidates = (likely.length > 0 ? likely : counted).toSorted((a, b) => rankOf(a) - rankOf(b));
  const [first] = candidates;
  if (!first) throw noTimes(columns);
  const clock = columns.find(({ seen }) => seen.numbers === 0 && TIME_OF_DAY.test(seen.notTime?.text ?? ''));
  if (clock && first.holdsTimes && !first.seen.hasClock) {
    throw unreadable(
      `The column "${first.name}" has only days, and "${clock.name}" may be their times of day; join them with --time-column '${first.name},${clock.name}', or keep them apart with --time-column '${first.name}'`,
    );
  }
  if (candidates.length > 1) say(`The time column is "${first.name}"; --time-column names another.`);
  return first;
}

function noTimes(columns: readonly FileColumn[]): Error {
  const named = columns.find((each) => hasTimeName(each) && each.seen.notTime && each.seen.nested === 0);
  if (named) {
    const advice = 'mend it, give its pattern with --time-format, or name another column with --time-column';
    return named.problem(named.seen.notTime!, `is no time in a known spelling; ${advice}`);
  }
  return unreadable(
    `None of the columns (${columns.map(({ name }) => excerpt(name)).join(', ')}) holds times in a known spelling; name one with --time-column, and its spelling with --time-format`,
  );
}
