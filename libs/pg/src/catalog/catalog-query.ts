import type { KeyKind } from '../tags/key-values.js';

export interface CatalogRows {
  readonly relations: readonly RelationRow[];
  readonly builtins: readonly BuiltinRow[];
  readonly functions: readonly FunctionRow[];
  readonly operators: readonly { readonly name: string; readonly function: number }[];
  readonly casts: readonly { readonly type: string; readonly function: number; readonly implicit: boolean }[];
}

export interface RelationRow {
  readonly oid: number;
  readonly schema: string;
  readonly name: string;
  readonly kind: string;
  readonly temporary: boolean;
  readonly definition: string | null;
  readonly rowSecurity: 'off' | 'bypassed' | 'applied';
  readonly columns: readonly { name: string; kind: KeyKind | null; survivesDriver: boolean; unique: boolean }[];
}

/** All of Postgres's own functions of one name. */
export interface BuiltinRow {
  readonly name: string;
  readonly immutable: boolean;
  readonly aggregate: boolean;
  readonly returnsSet: boolean;
}

export interface FunctionRow {
  readonly oid: number;
  readonly name: string;
  readonly kind: string;
  readonly language: string;
  readonly volatility: 'i' | 's' | 'v';
  readonly extension: string | null;
  readonly returnsSet: boolean;
  readonly takesRow: boolean;
  /** It runs as its owner, or with settings of its own. */
  readonly ownSession: boolean;
  readonly source: string;
  /** The whole CREATE FUNCTION, where the body is not a string. */
  readonly definition: string | null;
  readonly defaults: string | null;
}

/** Objects that a user or an extension has made have at least this oid. */
const FIRST_USER_OID = 16384;

const COLUMNS = `
  select a.attname as name,
    case
      when a.atttypid in ('int2'::regtype, 'int4'::regtype, 'int8'::regtype, 'numeric'::regtype) then 'number'
      when a.atttypid = 'uuid'::regtype then 'uuid'
      when a.atttypid in ('text'::regtype, 'varchar'::regtype)
        and (select collisdeterministic from pg_collation where oid = a.attcollation) then 'text'
    end as kind,
    a.atttypid in ('int2'::regtype, 'int4'::regtype, 'int8'::regtype, 'uuid'::regtype) as "survivesDriver",
    exists (
      select from pg_index i
      where i.indrelid = c.oid and i.indisunique and i.indnkeyatts = 1 and i.indkey[0] = a.attnum
    ) as "unique"
  from pg_attribute a
  where a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped
  order by a.attnum`;

const RELATIONS = `
  select c.oid::int8, n.nspname as schema, c.relname as name, c.relkind as kind, c.relpersistence = 't' as temporary,
    case when c.relkind = 'v' and c.relpersistence <> 't' then pg_get_viewdef(c.oid) end as definition,
    case when not c.relrowsecurity then 'off' when row_security_active(c.oid) then 'applied' else 'bypassed' end
      as "rowSecurity",
    ${list(COLUMNS)} as columns
  from pg_class c join pg_namespace n on n.oid = c.relnamespace
  where c.oid >= ${FIRST_USER_OID} and c.relkind in ('r', 'p', 'v', 'm', 'f', 'S')`;

const BUILTINS = `
  select proname as name, bool_and(provolatile = 'i') as immutable, bool_or(prokind = 'a') as aggregate,
    bool_or(proretset) as "returnsSet"
  from pg_proc where oid < ${FIRST_USER_OID} group by proname`;

const FUNCTIONS = `
  select p.oid::int8, p.proname as name, p.prokind as kind, l.lanname as language, p.provolatile as volatility,
    (
      select e.extname from pg_depend d join pg_extension e on e.oid = d.refobjid
      where d.classid = 'pg_proc'::regclass and d.objid = p.oid and d.deptype = 'e'
    ) as extension,
    p.proretset as "returnsSet",
    exists (select from pg_type t where t.oid = p.proargtypes[0] and t.typtype in ('c', 'p', 'd')) as "takesRow",
    p.prosecdef or p.proconfig is not null as "ownSession",
    p.prosrc as source,
    case when l.lanname = 'sql' and p.prosrc = '' then pg_get_functiondef(p.oid) end as definition,
    pg_get_expr(p.proargdefaults, 0) as defaults
  from pg_proc p join pg_language l on l.oid = p.prolang
  where p.oid >= ${FIRST_USER_OID}`;

const OPERATORS = `
  select oprname as name, oprcode::oid::int8 as function from pg_operator where oid >= ${FIRST_USER_OID}`;

const CASTS = `
  select t.typname as type, c.castfunc::int8 as function, c.castcontext = 'i' or t.typname = 'json' as implicit
  from pg_cast c join pg_type t on t.oid = c.casttarget
  where c.castfunc >= ${FIRST_USER_OID}`;

/**
 * One snapshot, as text, because the app may have changed how the driver reads JSON. With no search path, the
 * definition of a view names the schema of each table.
 */
export const CATALOG_QUERY = `
  select pg_catalog.set_config('search_path', '', true);
  select json_build_object(
    'relations', ${list(RELATIONS)},
    'builtins', ${list(BUILTINS)},
    'functions', ${list(FUNCTIONS)},
    'operators', ${list(OPERATORS)},
    'casts', ${list(CASTS)}
  )::text as catalog`;

function list(query: string): string {
  return `to_json(array(select to_json(item) from (${query}) item))`;
}
