export default /* sql */ `
-- The trackers that each app runs. An app has several rows for one name where its versions differ.
create table catalog (
  name text not null,
  app text not null,
  -- A digest of params and keys.
  version uuid not null,
  -- [{ "name": "id", "type": "int" }]
  params json not null,
  keys json,
  published_at timestamptz not null default now(),
  primary key (name, app, version)
);

-- Entries whose origin changed without an invalidation: the latest 1,000 keys of each app.
create table drift (
  app text not null,
  key_id uuid not null,
  key text not null,
  trackers text[] not null,
  times bigint not null default 1,
  first_at timestamptz not null default now(),
  last_at timestamptz not null default now(),
  primary key (app, key_id)
);

create function record_drift(reporter text, batch json) returns void language plpgsql
set search_path from current set lock_timeout = '10s' as $$
begin
  insert into drift (app, key_id, key, trackers)
  select reporter, subject_id(key), key, trackers from json_to_recordset(batch) as given (key text, trackers text[]) order by 2
  on conflict (app, key_id) do update set trackers = excluded.trackers, times = drift.times + 1, last_at = now();
  delete from drift where app = reporter and key_id in (
    select key_id from drift where app = reporter and key_id in (
      select key_id from drift where app = reporter order by last_at desc offset 1000)
    for update skip locked);
end $$;
`;
