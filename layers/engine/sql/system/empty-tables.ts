import { types } from '../../values/data-type.ts';
import type { SystemTable } from './system-table.ts';

/** `names` are text columns, or 64-bit integers where they end in `#`. */
function empty(names: string): SystemTable {
  const columns = names.split(/\s+/).map((name) => ({
    name: name.replace('#', ''),
    type: name.endsWith('#') ? types.int64 : types.string,
    nullable: false,
  }));
  return { columns, rows: async () => [] };
}

/** MySQL's tools ask these about things that Millrace has none of, so the true answer is no rows. */
export const emptyTables: Record<string, SystemTable> = {
  check_constraints: empty('constraint_catalog constraint_schema constraint_name check_clause'),
  column_privileges: empty('grantee table_catalog table_schema table_name column_name privilege_type is_grantable'),
  column_statistics: empty('schema_name table_name column_name histogram'),
  events: empty(`event_catalog event_schema event_name definer time_zone event_body event_definition event_type
    execute_at interval_value# interval_field sql_mode starts ends status on_completion created last_altered
    last_executed event_comment originator# character_set_client collation_connection database_collation`),
  files: empty(`file_id# file_name file_type tablespace_name table_catalog table_schema table_name logfile_group_name
    logfile_group_number# engine free_extents# total_extents# extent_size# initial_size# maximum_size#
    autoextend_size# status extra`),
  global_status: empty('variable_name variable_value'),
  optimizer_trace: empty('query trace missing_bytes_beyond_max_mem_size# insufficient_privileges#'),
  parameters: empty(`specific_catalog specific_schema specific_name ordinal_position# parameter_mode parameter_name
    data_type character_maximum_length# character_octet_length# numeric_precision# numeric_scale# datetime_precision#
    character_set_name collation_name dtd_identifier routine_type`),
  profiling: empty('query_id# seq# state duration# cpu_user# cpu_system# source_function source_file source_line#'),
  referential_constraints: empty(`constraint_catalog constraint_schema constraint_name unique_constraint_catalog
    unique_constraint_schema unique_constraint_name match_option update_rule delete_rule table_name
    referenced_table_name`),
  routines: empty(`specific_name routine_catalog routine_schema routine_name routine_type data_type
    character_maximum_length# character_octet_length# numeric_precision# numeric_scale# datetime_precision#
    character_set_name collation_name dtd_identifier routine_body routine_definition external_name external_language
    parameter_style is_deterministic sql_data_access sql_path security_type created last_altered sql_mode
    routine_comment definer character_set_client collation_connection database_collation`),
  schema_privileges: empty('grantee table_catalog table_schema privilege_type is_grantable'),
  session_status: empty('variable_name variable_value'),
  table_privileges: empty('grantee table_catalog table_schema table_name privilege_type is_grantable'),
};
