import { findTimeZone } from '../../layers/engine/values/time-zone.ts';
import { file, oneOf, onOff, text, wholeNumber } from './flag-kinds.ts';
import { type Flags, type Settings, typedOnly } from './flags.ts';

const connectionFlags = {
  url: {
    placeholder: 'URL',
    expected: 'an http or https URL',
    parse: (given: string) => (/^https?:\/\//i.test(given) && URL.canParse(given) ? new URL(given) : undefined),
    fallback: 'http://127.0.0.1:4000',
    isSensitive: true,
    description: "The server, or the stack's API",
  },
  user: { ...text('NAME', "a user's name"), description: 'Who logs in' },
  password: { ...text('PASSWORD', 'a password'), isSensitive: true, description: 'Safer in MILLRACE_PASSWORD' },
  db: { ...text('NAME', "a database's name"), fallback: 'public', description: 'The database' },
  timezone: {
    placeholder: 'ZONE',
    expected: 'a zone such as Europe/Oslo, or an offset such as +08:00',
    parse: findTimeZone,
    fallback: 'UTC',
    description: 'The zone of times that name none',
  },
} satisfies Flags;

const rawText = { ...onOff, description: 'In CSV, put no apostrophe before text that looks like a formula' };

export const sqlFlags = {
  ...typedOnly({
    statements: { ...text('[SQL]', 'SQL'), isArgument: true, description: 'Without it: standard input, or a shell' },
    file: { ...file, description: 'Run the statements in this file' },
    format: { ...oneOf('table', 'csv', 'json', 'ndjson'), fallback: 'table', description: 'How rows are printed' },
    'raw-text': rawText,
  }),
  history: { ...file, description: 'Where the shell keeps its history (default: ~/.millrace_history)' },
  ...connectionFlags,
} satisfies Flags;

export const importFlags = {
  ...typedOnly({
    file: { ...file, isArgument: true, description: 'Gzipped or not; - is standard input' },
    table: { ...text('NAME', "a table's name"), description: "Created if it is missing (default: the file's name)" },
    format: {
      ...oneOf('csv', 'tsv', 'json', 'ndjson', 'lp', 'parquet'),
      description: "If the file's name and contents do not say",
    },
    'time-column': {
      ...text('NAME', "a column's name"),
      description: "The column of the table's time index, or DATE,TIME for two",
    },
    'time-format': {
      ...text('FORMAT', 's, ms, us, ns, excel or a pattern'),
      description: 's, ms, us or ns since 1970, excel, or a pattern such as %d.%m.%Y %H:%M',
    },
    'date-order': { ...oneOf('dmy', 'mdy', 'ymd'), description: 'How to read a date such as 03/04/2026' },
    types: { ...text('NAME=TYPE,…', 'columns with SQL types'), description: "Types of a new table's columns" },
    tags: { ...text('NAME,…', "columns' names"), description: "A new table's primary key" },
    decimal: { ...oneOf('point', 'comma'), description: 'How to read a number such as 1,234' },
    null: { ...text('TEXT', 'a text'), description: 'A text that means no value, in any column' },
    delimiter: {
      placeholder: 'CHARACTER',
      expected: 'one character, or tab',
      parse: (given: string) => (given === 'tab' ? '\t' : /^[^"\r\n]$/u.test(given) ? given : undefined),
      description: 'What separates the cells of CSV',
    },
    encoding: { ...text('NAME', "an encoding's name"), description: 'Such as windows-1250 or shift_jis' },
    'skip-lines': { ...wholeNumber, description: 'How many lines stand above the header' },
    columns: { ...text('NAME,…', "columns' names"), description: 'The names, for CSV that has no header' },
    'raw-text': { ...onOff, description: 'In CSV, keep an apostrophe that stands before a formula' },
    again: { ...onOff, description: 'Send all of a file, although it was imported before' },
    'dry-run': { ...onOff, description: 'Check the file and show its table, but change nothing' },
  }),
  ...connectionFlags,
} satisfies Flags;

export const exportFlags = {
  ...typedOnly({
    table: { ...text('[TABLE]', "a table's name"), isArgument: true, description: 'The table or view to save' },
    query: { ...text('SQL', 'a query'), description: 'A query to save, in place of a table' },
    output: { ...file, description: 'Gzipped if it ends in .gz (default: standard output)' },
    format: {
      ...oneOf('parquet', 'csv', 'ndjson', 'json'),
      description: "If the file's name does not say (default: csv)",
    },
    'raw-text': rawText,
  }),
  ...connectionFlags,
} satisfies Flags;

export type ConnectionSettings = Settings<typeof connectionFlags>;
export type SqlSettings = Settings<typeof sqlFlags>;
export type ImportSettings = Settings<typeof importFlags>;
export type ExportSettings = Settings<typeof exportFlags>;
