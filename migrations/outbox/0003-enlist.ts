export default /* sql */ String.raw`
-- As enqueue, and it also tells the savepoint that it is in, and when its transaction began.
create function enlist(base64 text) returns text language plpgsql set search_path from current as $$
declare
  answer text;
begin
  insert into outbox (request) values (convert_from(decode(base64, 'base64'), 'UTF8')::json)
  returning concat_ws(' ', id, pg_current_xact_id(), xmin, date_part('epoch', now()), date_part('epoch', statement_timestamp()),
    (select known.id || ' ' || current_database() from outbox_identity known)) into answer;
  return answer;
end $$;
-- It runs with its caller's rights, so just those roles can use it that could write to the outbox before.
grant execute on function enlist(text) to public;
`;
