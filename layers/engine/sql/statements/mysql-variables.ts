import { anyText, count, type OptionValue, oneOf } from '../../catalog/option-values.ts';
import type { Session } from '../session.ts';
import type { MysqlDialect } from '../syntax/mysql-tokens.ts';
import { CHARACTER_SET, COLLATION } from '../system/server-tables.ts';
import { MYSQL_VERSION } from '../system/versions.ts';
import type { Variable } from './variables.ts';

const INITIAL_MODE = 'ONLY_FULL_GROUP_BY,STRICT_TRANS_TABLES';

const modes: OptionValue = {
  expected: 'names of modes with commas between them',
  normalize(text) {
    const names = text
      .toUpperCase()
      .split(/\s*,\s*/)
      .filter(Boolean);
    return names.every((name) => /^\w+$/.test(name)) ? [...new Set(names)].join() : undefined;
  },
};

export function dialectOf({ variables }: Session): MysqlDialect {
  const names = (variables?.get('sql_mode') ?? INITIAL_MODE).split(',');
  return {
    backslashEscapes: !names.includes('NO_BACKSLASH_ESCAPES'),
    doubleQuotedStrings: !names.includes('ANSI_QUOTES') && !names.includes('ANSI'),
  };
}

const toggle = oneOf('1', '0', 'ON', 'OFF');

/** What MySQL's drivers and tools ask of a server. */
export const mysqlVariables: readonly Variable[] = [
  { names: 'sql_mode', initial: INITIAL_MODE, value: modes },
  { names: 'version', initial: MYSQL_VERSION },
  { names: 'version_comment', initial: 'Millrace' },
  { names: 'version_compile_os', initial: process.platform },
  { names: 'version_compile_machine', initial: process.arch },
  { names: 'license init_connect', initial: '' },
  { names: 'protocol_version', initial: '10' },
  { names: 'max_allowed_packet', initial: '0', read: ({ mysql }) => mysql?.maxPacketBytes.toString() },
  { names: 'net_buffer_length', initial: '16384' },
  { names: 'auto_increment_increment auto_increment_offset', initial: '1' },
  { names: 'character_set_database character_set_system', initial: CHARACTER_SET },
  { names: 'collation_database collation_server', initial: COLLATION },
  { names: 'default_storage_engine', initial: 'mito' },
  { names: 'lower_case_table_names', initial: '0' },
  { names: 'performance_schema query_cache_size query_cache_type', initial: '0' },
  { names: 'read_only innodb_read_only super_read_only', initial: '0' },
  { names: 'sql_auto_is_null', initial: '0', value: oneOf('0') },
  { names: 'sql_safe_updates', initial: '0', value: oneOf('0') },
  { names: 'sql_select_limit', initial: '18446744073709551615', value: oneOf('18446744073709551615') },
  // These change nothing: there are no such keys, notes or tracking, and only wait_timeout closes an idle connection.
  ...['foreign_key_checks', 'unique_checks', 'sql_notes'].map((names) => ({ names, initial: '1', value: toggle })),
  { names: 'interactive_timeout', initial: '28800', value: count(1) },
  { names: 'session_track_schema', initial: '0', value: toggle },
  { names: 'session_track_system_variables', initial: '', value: anyText },
];

/** A value that both protocols have, as MySQL writes it. */
export function mysqlSpelling(key: string, value: string): string {
  if (key === 'transaction_isolation') return value.toUpperCase().replace(' ', '-');
  if (key === 'autocommit' || key === 'transaction_read_only') return /^(1|on|true)$/i.test(value) ? '1' : '0';
  return value;
}
