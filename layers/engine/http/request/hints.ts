import type { Options } from '../../catalog/objects.ts';
import { parseTtl } from '../../catalog/ttl.ts';
import { failure } from '../../errors/error.ts';
import type { RequestContext } from '../context.ts';

export interface Hints {
  /** Acknowledge a write only once queries see it. */
  readonly visible: boolean;
  /** Let a query see every acknowledged write. */
  readonly readLatest: boolean;
  /** Create no tables or columns. */
  readonly fixedSchema: boolean;
  /** For the tables that the request creates. */
  readonly tableOptions: Options;
}

interface Rule {
  readonly expected: string;
  /** The value in its usual spelling, or undefined if it is not allowed. */
  read(value: string): string | undefined;
}

function oneOf(...words: string[]): Rule {
  return { expected: words.join(' or '), read: (value) => words.find((word) => word === value.toLowerCase()) };
}

const rules = new Map<string, Rule>([
  ['wait', oneOf('visible')],
  ['read', oneOf('latest')],
  ['auto_create_table', oneOf('true', 'false')],
  ['append_mode', oneOf('true', 'false')],
  ['merge_mode', oneOf('last_row', 'last_non_null')],
  ['skip_wal', oneOf('true', 'false')],
  ['sst_format', oneOf('flat', 'primary_key')],
  [
    'ttl',
    {
      expected: 'a duration such as 7d, forever or instant',
      read: (value) => (value && parseTtl(value) ? value : undefined),
    },
  ],
]);

const SINGLE_HINT = 'x-greptime-hint-';

/** From `x-greptime-hints: a=1, b=2` and `x-greptime-hint-a: 1`. */
export function hintsOf(c: RequestContext): Hints {
  const hints: Record<string, string> = {};
  for (const [header, text] of c.req.raw.headers) {
    if (header.startsWith(SINGLE_HINT)) addHint(hints, header.slice(SINGLE_HINT.length), text);
    if (header !== 'x-greptime-hints') continue;
    for (const pair of text.split(',').filter((part) => part.trim())) {
      const [name, ...value] = pair.split('=');
      addHint(hints, name!.trim().toLowerCase(), value.join('=').trim());
    }
  }
  const { wait, read, auto_create_table, ...tableOptions } = hints;
  return { visible: !!wait, readLatest: !!read, fixedSchema: auto_create_table === 'false', tableOptions };
}

function addHint(hints: Record<string, string>, name: string, text: string): void {
  const rule = rules.get(name);
  if (!rule)
    throw failure('InvalidArguments', `There is no hint "${name}"; the hints are ${[...rules.keys()].join(', ')}`);
  const value = rule.read(text);
  if (!value) throw failure('InvalidArguments', `The hint "${name}" takes ${rule.expected}, not "${text}"`);
  hints[name] = value;
}
