/**
 * Postgres's own functions that are not marked immutable, in some or all of their forms, only because they follow
 * settings such as the time zone, or call the output function of a type. None looks at a table or the clock.
 */
export const STEADY_BUILTINS: ReadonlySet<string> = new Set(
  `array_to_json array_to_string concat concat_ws convert convert_from convert_to date date_add date_part date_subtract
  date_trunc extract format generate_series json_agg json_agg_strict json_build_array json_build_object json_object_agg
  json_populate_record json_populate_recordset json_to_record json_to_recordset json_to_tsvector jsonb_agg
  jsonb_agg_strict jsonb_build_array jsonb_build_object jsonb_object_agg jsonb_populate_record jsonb_populate_recordset
  jsonb_to_record jsonb_to_recordset jsonb_to_tsvector length make_timestamptz money numeric overlaps phraseto_tsquery
  plainto_tsquery quote_literal quote_nullable row_to_json time timestamp timestamptz timezone to_char to_date to_json
  to_jsonb to_number to_timestamp to_tsquery to_tsvector ts_headline websearch_to_tsquery`.split(/\s+/),
);

/** Postgres's own functions that run a query which they are given as text. */
export const QUERYING_BUILTINS = /^(query_to_xml|cursor_to_xml|ts_stat$|ts_rewrite$)/;

/** Extensions that come with Postgres, none of whose functions looks at a table. */
export const TABLELESS_EXTENSIONS: ReadonlySet<string> = new Set(
  `btree_gin btree_gist citext cube earthdistance fuzzystrmatch hstore intarray ltree pg_trgm pgcrypto unaccent
  uuid-ossp`.split(/\s+/),
);
