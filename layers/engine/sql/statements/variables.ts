import { MAX_NAME_LENGTH } from '../../catalog/names.ts';
import { anyText, count, type OptionValue, oneOf } from '../../catalog/option-values.ts';
import { failure } from '../../errors/error.ts';
import { MAX_TIMER_MILLISECONDS, parseDuration } from '../../values/duration.ts';
import { findTimeZone, timeZone } from '../../values/time-zone.ts';
import { type TypedValue, typedLiteral } from '../binder/literal.ts';
import type { Session } from '../session.ts';
import { CHARACTER_SET, COLLATION } from '../system/server-tables.ts';
import { POSTGRES_VERSION } from '../system/versions.ts';
import { mysqlSpelling, mysqlVariables } from './mysql-variables.ts';

export interface Variable {
  /** Its own name first, then other clients' names for it. */
  readonly names: string;
  readonly initial: string;
  /** Absent if it can only be read. */
  readonly value?: OptionValue;
  /** Where the value is not a setting of the session. */
  read?(session: Session): string | undefined;
}

const zoneName: OptionValue = {
  expected: "an offset such as '+08:00' or a name such as 'Europe/Paris'",
  normalize: (text) => findTimeZone(/^local$/i.test(text) ? 'UTC' : text)?.name,
};

const milliseconds: OptionValue = {
  expected: "milliseconds, or a duration such as '30s', of under 24 days; 0 for no limit",
  normalize(text) {
    const nanos = parseDuration(/^\d+$/.test(text) ? `${text}ms` : text);
    const amount = nanos === undefined ? Number.NaN : Math.ceil(Number(nanos) / 1e6);
    return amount <= MAX_TIMER_MILLISECONDS ? String(amount) : undefined;
  },
};

/** Takes any text that `pattern` matches as `meaning`, the only one that Millrace has. */
function only(meaning: string, pattern: RegExp): OptionValue {
  return { expected: `only '${meaning}'`, normalize: (text) => (pattern.test(text) ? meaning : undefined) };
}

const utf8 = /^(utf-?8(mb[34])?|unicode)$/i;
const toggle = oneOf('1', '0', 'ON', 'OFF', 'true', 'false');

const variables: readonly Variable[] = [
  { names: 'time_zone timezone', initial: 'UTC', value: zoneName },
  { names: 'system_time_zone system_timezone', initial: 'UTC' },
  { names: 'max_execution_time statement_timeout', initial: '0', value: milliseconds },
  { names: 'idle_in_transaction_session_timeout', initial: '0', value: milliseconds },
  { names: 'net_read_timeout', initial: '30', value: count(1) },
  { names: 'net_write_timeout', initial: '60', value: count(1) },
  { names: 'wait_timeout', initial: '28800', value: count(1) },
  { names: 'client_encoding', initial: 'UTF8', value: only('UTF8', utf8) },
  { names: 'server_encoding', initial: 'UTF8' },
  ...['client', 'connection', 'results', 'server'].map((part) => ({
    names: `character_set_${part}`,
    initial: CHARACTER_SET,
    value: only(CHARACTER_SET, utf8),
  })),
  { names: 'collation_connection', initial: COLLATION, value: only(COLLATION, /^utf8/i) },
  { names: 'datestyle', initial: 'ISO, MDY', value: only('ISO, MDY', /^iso(, ?(mdy|dmy|ymd))?$/i) },
  { names: 'intervalstyle', initial: 'postgres', value: oneOf('postgres') },
  { names: 'bytea_output', initial: 'hex', value: oneOf('hex') },
  { names: 'standard_conforming_strings', initial: 'on', value: oneOf('on') },
  { names: 'transaction_read_only tx_read_only default_transaction_read_only', initial: 'off', value: toggle },
  { names: 'timestamp_digits', initial: '9', value: count(0, 9) },
  // What PostgreSQL's drivers ask of a server.
  { names: 'server_version', initial: POSTGRES_VERSION.text },
  { names: 'server_version_num', initial: POSTGRES_VERSION.number },
  { names: 'integer_datetimes', initial: 'on' },
  { names: 'in_hot_standby', initial: 'off' },
  { names: 'is_superuser', initial: 'off' },
  { names: 'lc_collate lc_ctype', initial: 'C' },
  { names: 'max_identifier_length', initial: String(MAX_NAME_LENGTH) },
  { names: 'max_index_keys', initial: '32' },
  // Drivers set these on connecting. They change nothing: each statement commits by itself, without locks.
  { names: 'application_name', initial: '', value: anyText },
  { names: 'autocommit', initial: '1', value: toggle },
  { names: 'client_min_messages', initial: 'notice', value: anyText },
  { names: 'extra_float_digits', initial: '1', value: count(0, 3) },
  { names: 'lock_timeout', initial: '0', value: milliseconds },
  { names: 'read_preference', initial: 'LEADER', value: oneOf('LEADER') },
  {
    names: 'transaction_isolation tx_isolation default_transaction_isolation',
    initial: 'read committed',
    value: anyText,
  },
  ...mysqlVariables,
];

const byName = new Map(
  variables.flatMap((variable) => {
    const names = variable.names.split(' ');
    return names.map((name) => [name, { ...variable, key: names[0]! }] as const);
  }),
);

function variableNamed(name: string) {
  const variable = byName.get(name);
  if (!variable) throw failure('InvalidArguments', `There is no variable "${name}"; SHOW VARIABLES lists them`);
  return variable;
}

export function readVariable(session: Session, name: string): string {
  if (name === 'search_path') return session.database;
  const { key, initial, read } = variableNamed(name);
  if (key === 'time_zone') return timeZone(session.timezone).name;
  const value = read?.(session) ?? session.variables?.get(key) ?? initial;
  return session.mysql ? mysqlSpelling(key, value) : value;
}

/** `@@name`. MySQL's drivers expect a number to be one. */
export function variableValue(session: Session, name: string): TypedValue {
  const text = readVariable(session, name.replace(/^(session|local|global)\./, ''));
  return typedLiteral(session.mysql && /^\d+$/.test(text) ? { kind: 'number', text } : { kind: 'string', value: text });
}

export function isOn(session: Session, name: string): boolean {
  return /^(1|on|true)$/i.test(readVariable(session, name));
}

/** `session` with the variable set to `text`, or back to its initial value. */
export function withVariable(session: Session, name: string, text: string | undefined): Session {
  const { key, initial, value } = variableNamed(name);
  if (!value) throw failure('InvalidArguments', `The variable "${name}" can only be read`);
  const normalized = text === undefined ? initial : value.normalize(text);
  if (normalized === undefined) {
    throw failure('InvalidArguments', `The variable "${name}" cannot be '${text}': it takes ${value.expected}`);
  }
  if (key === 'time_zone') return { ...session, timezone: normalized };
  return { ...session, variables: new Map(session.variables).set(key, normalized) };
}

export function variableRows(session: Session): string[][] {
  return [...byName.keys(), 'search_path'].sort().map((name) => [name, readVariable(session, name)]);
}
