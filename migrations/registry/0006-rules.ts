export default /* sql */ `
-- The latest 20 versions of each rule set. The highest is in force.
create table rule_versions (
  name text not null,
  version integer not null,
  -- Never used twice, unlike a version's number once its set was removed or the registry restored.
  id uuid not null unique,
  -- Null for every app.
  apps text[],
  -- What apps read, as JSON.
  document text not null,
  -- The file as it was written, for people.
  source text not null,
  applied_by text not null,
  applied_at timestamptz not null default clock_timestamp(),
  primary key (name, version)
);

create view rule_sets as select distinct on (name) * from rule_versions order by name desc, version desc;

create function apply_rules(new_id uuid, set_name text, set_apps text[], new_document text, new_source text, actor text,
  expected integer, most_sets integer)
returns json language plpgsql set search_path from current set lock_timeout = '10s' as $$
declare
  latest rule_versions;
begin
  -- Writers take turns, and readers go on.
  lock table rule_versions in share row exclusive mode;
  select * into latest from rule_versions where id = new_id;
  if found then
    return json_build_object('outcome', 'applied', 'version', latest.version);
  end if;

  select * into latest from rule_versions where name = set_name order by version desc limit 1;
  latest.version := coalesce(latest.version, 0);
  if expected <> latest.version then
    return json_build_object('outcome', 'conflict', 'version', latest.version);
  elsif latest.document = new_document and latest.source = new_source then
    return json_build_object('outcome', 'unchanged', 'version', latest.version);
  elsif latest.version = 0 and (select count(distinct name) from rule_versions) >= most_sets then
    return json_build_object('outcome', 'full', 'version', 0);
  end if;

  insert into rule_versions (name, version, id, apps, document, source, applied_by)
  values (set_name, latest.version + 1, new_id, set_apps, new_document, new_source, actor);
  delete from rule_versions where name = set_name and version <= latest.version + 1 - 20;
  return json_build_object('outcome', 'applied', 'version', latest.version + 1);
end $$;

create function remove_rules(set_name text) returns boolean
language plpgsql set search_path from current set lock_timeout = '10s' as $$
begin
  lock table rule_versions in share row exclusive mode;
  delete from rule_versions where name = set_name;
  return found;
end $$;

-- A mark says that one value has come through a sequence as far as one step. Its id is a digest of all three.
-- The mark whose id is the sequence's own stands in for those that were pruned before their time.
create table sequence_marks (
  id uuid primary key,
  sequence uuid not null,
  -- When the window that the first step opened closes.
  expires_at timestamptz not null
);
create index sequence_marks_by_expiry on sequence_marks (expires_at);

create function prune_sequence_marks(most integer) returns void
language plpgsql set search_path from current set lock_timeout = '10s' as $$
begin
  if not pg_try_advisory_xact_lock('sequence_marks'::regclass::oid::bigint) then
    return;
  end if;
  delete from sequence_marks where id in (
    select id from sequence_marks where expires_at <= now() limit 50000 for update skip locked);
  with surplus as (
    delete from sequence_marks where id in (
      select id from sequence_marks where id in (
        select id from sequence_marks where id <> sequence and expires_at > now()
        order by expires_at desc offset most limit 50000)
      for update skip locked)
    returning sequence, expires_at)
  insert into sequence_marks (id, sequence, expires_at)
  select sequence, sequence, max(expires_at) from surplus group by sequence
  on conflict (id) do update set expires_at = greatest(sequence_marks.expires_at, excluded.expires_at);
end $$;
`;
