import { LOCK_TABLES } from '../lock-tables.js';

export default /* sql */ `${LOCK_TABLES}
-- A soft row that moves would hide when it first expired an entry. It keeps its earlier [position, time] pairs here.
alter table log add column moves jsonb;

create function note_soft_move() returns trigger language plpgsql set search_path from current as $$
begin
  new.moves := coalesce(old.moves, '[]') || jsonb_build_array(jsonb_build_array(old.position, epoch_ms(old.at)));
  if jsonb_array_length(new.moves) > 16 then
    -- The oldest two become one with the earlier time, which can only shorten a grace.
    new.moves := jsonb_set(new.moves - 0, '{0,1}', new.moves #> '{0,1}');
  end if;
  return new;
end $$;

create trigger soft_move before update of position on log for each row when (old.soft) execute function note_soft_move();

create or replace function log_json(r log) returns json language sql stable as $$
  select case when r.moves is null
    then json_build_array(r.id, r.kind, r.subject, r.app, r.qualifiers, r.position, date_part('epoch', r.at) * 1000)
    else json_build_array(r.id, r.kind, r.subject, r.app, r.qualifiers, r.position, date_part('epoch', r.at) * 1000, r.moves)
  end
$$;
`;
