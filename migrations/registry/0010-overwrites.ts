export default /* sql */ `
-- Tells an app's processes which keys one of them has overwritten with set(), so that they drop their copies in memory.
-- It is no invalidation, so it stays out of the log. Unlogged: what empties these also ends the epoch.
create unlogged table overwrite_heads (
  app text primary key,
  position bigint not null
) with (fillfactor = 30);

-- Each app has a ring of its latest 1,024 batches.
create unlogged table overwrites (
  app text not null,
  place integer not null,
  position bigint not null,
  member uuid not null,
  writes text not null,
  primary key (app, place)
);

-- The functions below run as their owner, so that a role needs no new grant. They serve only the roles that may be members.
create function require_member_role() returns void language plpgsql stable set search_path from current as $$
begin
  if not has_table_privilege(coalesce(nullif(current_setting('role'), 'none'), session_user), 'members', 'insert') then
    raise insufficient_privilege using message = 'keytracker: only the role of an app may use overwrites';
  end if;
end $$;

-- The lock on the head keeps batches in order.
create function add_overwrites(writer_app text, writer uuid, batch text) returns bigint language sql
security definer set search_path from current set lock_timeout = '10s' as $$
  select require_member_role();
  with taken as (
    insert into overwrite_heads values (writer_app, 1)
    on conflict (app) do update set position = overwrite_heads.position + 1 returning position
  )
  insert into overwrites select writer_app, position % 1024, position, writer, batch from taken
  on conflict (app, place) do update set position = excluded.position, member = excluded.member, writes = excluded.writes
  returning position
$$;

-- Gives no batches to a reader that is further behind than the ring, or by more than 8 MB.
create function read_overwrites(reader_app text, reader uuid, known bigint) returns json language plpgsql stable
security definer set search_path from current as $$
declare
  latest bigint := coalesce((select position from overwrite_heads where app = reader_app), 0);
begin
  perform require_member_role();
  if latest = known then
    return json_build_object('position', latest, 'batches', '[]'::json);
  end if;
  return json_build_object('position', latest, 'batches', case when latest - known between 0 and 1024 and (
    select coalesce(sum(octet_length(writes)), 0) <= 8e6 from overwrites
    where app = reader_app and position > known and member <> reader
  ) then (
    select coalesce(json_agg(writes), '[]') from overwrites where app = reader_app and position > known and member <> reader
  ) end);
end $$;
`;
