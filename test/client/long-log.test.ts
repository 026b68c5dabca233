import { expect, test } from '@jest/globals';
import { useOrganization } from '../support/organization.js';

const organization = useOrganization();

const PAGES = {
  follower: `read_log('books', null, null, 499, 499)`,
  sweeper: `claim_sweep('books', gen_random_uuid(), 1000, 1000)`,
  subscriber: `read_backlog(current_epoch(), 0, null, 1000)`,
};

test.each(['force_custom_plan', 'force_generic_plan'])(
  'a page of a log that has outgrown its statistics costs only its own rows, with %s',
  async (mode) => {
    await (await organization.open()).close();
    await organization.query(`alter table log set (autovacuum_enabled = off);
      insert into log (id, position, kind, subject, subject_id, qualifiers, soft, at)
      select gen_random_uuid(), n, case when n <= 2000 then 'pattern' else 'key' end, '["k"]', gen_random_uuid(), '{}', false, now()
      from generate_series(1, 20000) n;
      update head set position = 20000;
      update apps set swept_through = 0, sweeper_until = '-infinity';
      create function rows_read(call text) returns integer language plpgsql set plan_cache_mode = ${mode} as $$ begin
        execute 'select ' || call;
        return (select seq_tup_read + idx_tup_fetch from pg_stat_xact_user_tables where relid = 'log'::regclass);
      end $$`);
    const read = {};
    for (const [reader, call] of Object.entries(PAGES)) {
      read[reader] = (await organization.query('select rows_read($1)', [call]))[0].rows_read;
    }
    expect(read).toEqual({ follower: 1000, sweeper: 1000, subscriber: 1000 });
  },
);
