/**
 * Takes the tables that scripts alter, all or none. Running apps take them in other orders, and letting go before
 * Postgres looks for a deadlock keeps it from ending one of their statements.
 */
export const LOCK_TABLES = /* sql */ `
do $lock$
begin
  set local lock_timeout = '200ms';
  for attempt in 1..10 loop
    begin
      lock table epoch, head, schedules, log, members, waits;
      exit;
    exception when lock_not_available then
      if attempt = 10 then raise; end if;
    end;
  end loop;
  set local lock_timeout = '2s';
end $lock$;
`;
