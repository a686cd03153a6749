import { type Period, periodOf, stepOf } from '../data/period.ts';
import { isText, type Result } from '../data/result.ts';
import type { Plot } from '../data/series.ts';
import { millisOf } from '../data/time.ts';
import { hasColumn, type Table } from './catalog.ts';
import { type Scope, select, selectEach } from './sql.ts';
import { sqlName, sqlString, within } from './sql-text.ts';
import { isTraceTable } from './traces.ts';

/** In place of a range: from the table's first row to its last. */
export const ALL_TIME = 'all';

const MESSAGE_NAMES = ['message', 'body', 'line', 'msg', 'log', 'text'];
const LEVEL_NAMES = ['level', 'severity_text', 'severity', 'log_level', 'lvl'];
const BARS = 90;

export interface LogSearch {
  readonly table: Table;
  readonly text: string;
  readonly range: string;
  readonly limit: number;
}

export interface FoundLogs {
  readonly table: Table;
  /** Newest first. */
  readonly lines: Result;
  /** The query that gave them. */
  readonly sql: string;
  readonly total: number;
  readonly histogram: Plot;
  readonly step: number;
}

function textColumn({ columns }: Table, names: readonly string[]): string | undefined {
  const texts = columns.filter(isText).map(({ name }) => name);
  return names.map((wanted) => texts.find((name) => name.toLowerCase() === wanted)).find(Boolean);
}

export const messageColumn = (table: Table) => textColumn(table, MESSAGE_NAMES);
export const levelColumn = (table: Table) => textColumn(table, LEVEL_NAMES);

export function isLogTable(table: Table): boolean {
  if (!table.time || isTraceTable(table)) return false;
  return table.appendsOnly || table.columns.some((column) => column.role === 'FIELD' && isText(column));
}

/** `word`, `"a phrase"` and `column=value`; a leading minus excludes. */
const TERM = /(-?)(?:([^\s"=]+)=)?(?:"([^"]*)"?|(\S+))/g;

function conditionsOf(table: Table, text: string): string[] {
  const searched = table.columns.filter((column) => isText(column) || column.type === 'Json');
  const asText = (name: string) => {
    const { type } = table.columns.find((column) => column.name === name)!;
    if (type === 'String') return sqlName(name);
    return type === 'Json' ? `json_to_string(${sqlName(name)})` : `CAST(${sqlName(name)} AS STRING)`;
  };
  const anywhere = (term: string) =>
    searched.map(({ name }) => `strpos(lower(${asText(name)}), lower(${sqlString(term)})) > 0`).join(' OR ') || 'false';
  return Array.from(text.matchAll(TERM), ([, minus, key, phrase, word]) => {
    const value = phrase ?? word!;
    const condition =
      key && hasColumn(table, key) ? `${asText(key)} = ${sqlString(value)}` : anywhere(key ? `${key}=${value}` : value);
    return minus ? `(${condition}) IS NOT TRUE` : `(${condition})`;
  });
}

export async function searchLogs({ table, text, range, limit }: LogSearch, scope: Scope): Promise<FoundLogs> {
  const period = range === ALL_TIME ? await wholePeriod(table, scope) : periodOf(range);
  const time = sqlName(table.time!);
  // A bar cannot be narrower than the time index's unit.
  const step = Math.max(stepOf(period, BARS), millisOf(1, table.columns.find(({ name }) => name === table.time)!.type));
  const conditions = [within(table.time!, period), ...conditionsOf(table, text)];
  const source = `FROM ${sqlName(table.name)}\nWHERE ${conditions.join('\n  AND ')}`;
  const sql = `SELECT *\n${source}\nORDER BY ${time} DESC\nLIMIT ${limit}`;
  const [lines, bars] = await selectEach(
    [sql, `SELECT date_bin(INTERVAL '${step} milliseconds', ${time}) AS bar, count(*) ${source} GROUP BY 1`],
    scope,
  );
  const counts = new Map(bars!.rows.map(([bar, count]) => [millisOf(bar!, bars!.columns[0]!.type), Number(count)]));
  const first = Math.floor(period.from / step) * step;
  const times = Array.from({ length: Math.ceil((period.to - first) / step) }, (_, index) => first + index * step);
  const values = times.map((at) => counts.get(at) ?? 0);
  // Lines may arrive between the two queries.
  const counted = [...counts.values()].reduce((sum, count) => sum + count, 0);
  const total = lines!.rows.length < limit ? lines!.rows.length : Math.max(counted, limit);
  return { table, lines: lines!, sql, total, step, histogram: { times, series: [{ name: 'Lines', values }] } };
}

async function wholePeriod({ name, time }: Table, scope: Scope): Promise<Period> {
  const { columns, rows } = await select(
    `SELECT min(${sqlName(time!)}), max(${sqlName(time!)}) FROM ${sqlName(name)}`,
    scope,
  );
  const [first, last] = rows[0]!.map((value) => (value === null ? Date.now() : millisOf(value, columns[0]!.type)));
  return { from: Math.floor(first! / 1000) * 1000, to: Math.floor(last! / 1000) * 1000 + 1000 };
}
