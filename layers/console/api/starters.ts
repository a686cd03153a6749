import { isNumeric, isText } from '../data/result.ts';
import type { Table } from './catalog.ts';
import { levelColumn, messageColumn } from './logs.ts';
import { sqlName } from './sql-text.ts';

// First queries for a table.

export function newestRows({ name, time }: Table, limit = 100): string {
  return `SELECT * FROM ${sqlName(name)}${time ? ` ORDER BY ${sqlName(time)} DESC` : ''} LIMIT ${limit}`;
}

const measuresOf = ({ columns }: Table) => columns.filter((column) => column.role === 'FIELD' && isNumeric(column));

export function isMetric(table: Table): boolean {
  return table.time !== undefined && measuresOf(table).length > 0;
}

/** An imported file is append-only and has text fields, as a log is, so only the names tell them apart. */
export function looksLikeLog(table: Table): boolean {
  return (messageColumn(table) ?? levelColumn(table)) !== undefined;
}

/** What tells a chart's lines apart. An imported file has no tags, and its first text usually names the series. */
function seriesOf(table: Table): string[] {
  const tags = table.columns.filter(({ role }) => role === 'TAG');
  const columns = tags.length > 0 || looksLikeLog(table) ? tags : table.columns.filter(isText).slice(0, 1);
  return columns.map(({ name }) => name);
}

/** The newest values of a metric's first measure, and of those that end in the same word, and so likely share its unit. */
export function newestValues(table: Table): string {
  const measures = measuresOf(table).map(({ name }) => name);
  const unit = measures[0]!.split('_').at(-1);
  const alike = measures.filter((name) => name.split('_').at(-1) === unit).slice(0, 4);
  const names = [table.time!, ...seriesOf(table), ...alike];
  return `SELECT ${names.map(sqlName).join(', ')}\nFROM ${sqlName(table.name)}\nORDER BY ${sqlName(table.time!)} DESC\nLIMIT 1000`;
}

export function selectorOf({ name }: Table): string {
  return /^[a-zA-Z_:][\w:]*$/.test(name) ? name : `{${JSON.stringify(name)}}`;
}
