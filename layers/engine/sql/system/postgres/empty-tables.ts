import type { PostgresTables } from './catalog.ts';
import { emptyTable } from './cells.ts';

/** PostgreSQL's tools ask these about things that Millrace has none of, so the true answer is no rows. */
export const postgresEmptyTables: PostgresTables = {
  pg_aggregate: emptyTable('aggfnoid# aggkind aggtransfn aggfinalfn aggtranstype# agginitval'),
  pg_auth_members: emptyTable('oid# roleid# member# grantor# admin_option? inherit_option? set_option?'),
  pg_available_extensions: emptyTable('name default_version installed_version comment'),
  pg_cast: emptyTable('oid# castsource# casttarget# castfunc# castcontext castmethod'),
  pg_conversion: emptyTable('oid# conname connamespace# conowner# conforencoding# contoencoding# conproc condefault?'),
  pg_default_acl: emptyTable('oid# defaclrole# defaclnamespace# defaclobjtype defaclacl[]'),
  pg_depend: emptyTable('classid# objid# objsubid# refclassid# refobjid# refobjsubid# deptype'),
  pg_enum: emptyTable('oid# enumtypid# enumsortorder# enumlabel'),
  pg_event_trigger: emptyTable('oid# evtname evtevent evtowner# evtfoid# evtenabled evttags[]'),
  pg_extension: emptyTable(
    'oid# extname extowner# extnamespace# extrelocatable? extversion extconfig#[] extcondition[]',
  ),
  pg_foreign_data_wrapper: emptyTable('oid# fdwname fdwowner# fdwhandler# fdwvalidator# fdwacl[] fdwoptions[]'),
  pg_foreign_server: emptyTable('oid# srvname srvowner# srvfdw# srvtype srvversion srvacl[] srvoptions[]'),
  pg_foreign_table: emptyTable('ftrelid# ftserver# ftoptions[]'),
  pg_inherits: emptyTable('inhrelid# inhparent# inhseqno# inhdetachpending?'),
  pg_language: emptyTable(
    'oid# lanname lanowner# lanispl? lanpltrusted? lanplcallfoid# laninline# lanvalidator# lanacl[]',
  ),
  pg_matviews: emptyTable('schemaname matviewname matviewowner tablespace hasindexes? ispopulated? definition'),
  pg_opclass: emptyTable(
    'oid# opcmethod# opcname opcnamespace# opcowner# opcfamily# opcintype# opcdefault? opckeytype#',
  ),
  pg_partitioned_table: emptyTable('partrelid# partstrat partnatts# partdefid# partattrs#[] partexprs'),
  pg_policy: emptyTable('oid# polname polrelid# polcmd polpermissive? polroles#[] polqual polwithcheck'),
  pg_proc: emptyTable(`oid# proname pronamespace# proowner# prolang# procost# prorows# provariadic# prokind prosecdef?
    proleakproof? proisstrict? proretset? provolatile proparallel pronargs# pronargdefaults# prorettype#
    proargtypes#[] proallargtypes#[] proargmodes[] proargnames[] proargdefaults prosrc probin proconfig[] proacl[]`),
  pg_publication: emptyTable(`oid# pubname pubowner# puballtables? pubinsert? pubupdate? pubdelete? pubtruncate?
    pubviaroot?`),
  pg_publication_namespace: emptyTable('oid# pnpubid# pnnspid#'),
  pg_publication_rel: emptyTable('oid# prpubid# prrelid# prqual prattrs#[]'),
  pg_range: emptyTable('rngtypid# rngsubtype# rngmultitypid# rngcollation# rngsubopc# rngcanonical rngsubdiff'),
  pg_rewrite: emptyTable('oid# rulename ev_class# ev_type ev_enabled is_instead? ev_qual ev_action'),
  pg_sequence: emptyTable('seqrelid# seqtypid# seqstart# seqincrement# seqmax# seqmin# seqcache# seqcycle?'),
  pg_shdescription: emptyTable('objoid# classoid# description'),
  pg_statistic_ext: emptyTable(
    'oid# stxrelid# stxname stxnamespace# stxowner# stxstattarget# stxkeys#[] stxkind[] stxexprs',
  ),
  pg_trigger: emptyTable(`oid# tgrelid# tgparentid# tgname tgfoid# tgtype# tgenabled tgisinternal? tgconstrrelid#
    tgconstrindid# tgconstraint# tgdeferrable? tginitdeferred? tgnargs# tgattr#[] tgqual`),
};
