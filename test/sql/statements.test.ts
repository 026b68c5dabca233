import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { loadModule, parseSync } from 'libpg-query';
import pg from 'pg';
import { loadCatalog } from '../../libs/pg/src/catalog/load-catalog.js';
import { Statements } from '../../libs/pg/src/statements/statements.js';
import { spellValue } from '../../libs/pg/src/tags/key-values.js';
import { TableTags } from '../../libs/pg/src/tags/table-tags.js';
import { createDatabase } from '../support/postgres.js';

const UUID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
const SCHEMA = `
  create extension citext;
  create collation caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
  create table users (id int primary key, name varchar(20) unique, token uuid, score real, nick text collate caseless,
    mail citext, seen timestamptz);
  create table posts (id int primary key, author int, slug text unique, state text, price numeric, words int[]);
  create table notes (id int primary key, post int, author int);
  create table bare (id int);
  create table secrets (id int primary key);
  alter table secrets enable row level security;
  create schema other;
  create table twins (id int);
  create table other.twins (id int);
  create view signed as select p.id, p.slug, u.name from posts p left join users u on u.id = p.author;
  create view counted as select author, count(*) from posts group by author;
  create view newest as select * from posts order by id desc limit 3;
  create view recent as select * from users where seen > now();
  create view revealed as select * from secrets;
  create materialized view frozen as select * from users;
  create function twice(int) returns int language sql return $1 * 2;
  create function name_of(int) returns text language sql immutable as 'select name from users where id = $1';
  create function note_count(posts) returns bigint language sql begin atomic select count(*) from notes; end;
  create function since(at timestamptz default now()) returns timestamptz language sql return at;
  create function forget(int) returns void language sql as 'delete from notes where id = $1';
  create function hidden() returns int language plpgsql immutable as 'begin return (select max(id) from users); end';
  create function rebuild() returns void language plpgsql as 'begin drop table bare; end';
  create function nightly() returns void language plpgsql as 'begin perform rebuild(); end';
  create function wrote(int, int) returns bool language sql as 'select exists (select from notes where author = $1)';
  create operator @@@ (leftarg = int, rightarg = int, function = wrote);
  insert into users (id, name) values (1, 'ann'), (2, 'bob');
  insert into posts (id, author, slug) values (10, 1, 'a'), (11, 2, 'b'), (12, null, 'c');
  insert into notes values (100, 10, 2);`;
const KEYS = {
  users: { id: 'number', name: 'text', token: 'uuid' },
  posts: { id: 'number', author: 'number', slug: 'text', state: 'text', price: 'number' },
  notes: { id: 'number', post: 'number', author: 'number' },
  secrets: { id: 'number' },
  twins: { id: 'number' },
};

let client: pg.Client;
let statements: Statements;

async function catalog() {
  const { rows } = await client.query(
    'select oid, relname, relnamespace::regnamespace::text from pg_class where relname = any($1)',
    [Object.keys(KEYS)],
  );
  const tagsOf = ({ relname: table, relnamespace: schema }) =>
    new TableTags('db', { schema, table, keys: Object.entries(KEYS[table]) as any });
  return loadCatalog(client, 'db', new Map(rows.map((row) => [row.oid, tagsOf(row)])));
}

beforeAll(async () => {
  client = new pg.Client(await createDatabase());
  await client.connect();
  await client.query(SCHEMA);
  statements = await Statements.create();
  statements.use(await catalog());
});
afterAll(() => client.end());

/** Without the tags that every read of a table has, and with the texts of these tests spelled out. */
function shown(ids: readonly string[] | { unknown: string }) {
  if ('unknown' in ids) return `unknown: ${ids.unknown}`;
  let text = ids
    .filter((id) => !id.endsWith('()'))
    .map((id) => id.slice('db.'.length))
    .sort()
    .join(' ');
  for (const word of ['a', 'b', 'ann', "o'k", 'today']) text = text.replaceAll(spellValue('text', word)!, word);
  return text;
}

/** Postgres runs it too, so that no case holds only for a statement that it would refuse. */
async function reads(text: string, values: unknown[] = []) {
  await client.query(text, values);
  return shown(statements.effectOf(text, values, true).reads);
}

async function readsGivenRows(text: string, rowMode?: 'array') {
  const effect = statements.effectOf(text, [], true);
  return shown(effect.readsGiven?.(await client.query({ text, rowMode } as any)) ?? effect.reads);
}

type Case = [text: string, expected: string, values?: unknown[]];
function check(cases: Case[]) {
  for (const [text, expected, values] of cases) it(text, async () => expect(await reads(text, values)).toBe(expected));
}

it('follows the database and the table as well as the value', () => {
  const { reads } = statements.effectOf('select * from users where id = $1', [7]);
  expect(reads).toEqual(['db()', 'db.users()', 'db.users(id=7)']);
});

describe('values', () => {
  check([
    ['select * from users', 'users(*)'],
    ['select * from users where 0 = id', 'users(id=0)'],
    ['select * from users where id = -3', 'users(id=-3)'],
    ['select * from users where id = $1', 'users(id=7)', ['007']],
    ['select * from users where id = $1::bigint', 'users(id=7)', [7n]],
    ['select * from users where id in ($1, 2, null)', 'users(id=1) users(id=2)', [1]],
    ['select * from users where id in (1, 2) limit 5 offset 1', 'users(id=1) users(id=2)'],
    ['select * from users where id = any($1)', 'users(id=1) users(id=2)', [[1, null, 2]]],
    ['select * from users where id = any($1::int[])', '', [[]]],
    ["select * from users where id = any('{1,2}')", 'users(id=1) users(id=2)'],
    ["select * from users where name::text = any((array['a'::varchar])::text[])", 'users(name=a)'],
    ["select * from users where name = 'o''k' and score > 1", "users(name=o'k)"],
    ['select * from users where name = $1', 'users(name=today)', ['today']],
    ['select * from users where token = $1::uuid', `users(token=${UUID})`, [UUID.toUpperCase()]],
    ['select * from posts where price = 1.50', 'posts(price=1.5)'],
    ["select * from posts where state = 'a' and author = 1", 'posts(author=1)'],
    ["select * from posts where author = 1 and slug = 'a'", 'posts(slug=a)'],
    ["select * from users where id = 1 or (name = 'a' and score > 1)", 'users(id=1) users(name=a)'],
    ['select * from notes where (post, author) in ((1, 2), (3, 4))', 'notes(post=1) notes(post=3)'],
    [
      'select "public"."users"."id" from "public"."users" where ("public"."users"."id" = $1 and 1=1)',
      'users(id=1)',
      [1],
    ],
    ['select * from users u(a, id) where a = 1', 'users(id=1)'],
    ["select * from users u(a, id) where id = 'a'", 'users(name=a)'],
    ["select * from users where id = 1 /* ' */ and name <> ' or id = 2'", 'users(id=1)'],
    ["select * from users where name <> $$ = 'x $$ or id = 2 or name = '$$ = 1'", 'users(*)'],
  ]);
});

describe('where equality is in doubt, the whole table', () => {
  check([
    ['select * from users where id = 1 or score = 1', 'users(*)'],
    ['select * from users where not (id = 1)', 'users(*)'],
    ['select * from users where id not in (1, 2)', 'users(*)'],
    ['select * from users where id >= 1', 'users(*)'],
    ['select * from users where id <> any($1)', 'users(*)', [[1]]],
    ['select * from users where id = all($1)', 'users(*)', [[]]],
    ['select * from users where id = 1.6::int', 'users(*)'],
    ['select * from users where id = 1e1', 'users(*)'],
    ['select * from users where id = 16777217::real', 'users(*)'],
    ['select * from users where id = $1', 'users(*)', ['0x10']],
    ['select * from users where id = $1', 'users(*)', [{ toPostgres: () => '1' }]],
    ['select * from users where id = any($1)', 'users(*)', [[[1], [2]]]],
    ['select * from users where id = any($1)', 'users(*)', [Array.from({ length: 501 }, (_, id) => id)]],
    ['select * from users where score = $1 and id = $1', 'users(*)', [1]],
    ['select * from users where id = $1 or name = $1::text', 'users(*)', ['01']],
    ["select * from users where name = 'ab'::varchar(1)", 'users(*)'],
    ["select * from users where name = 'a '::char(2)", 'users(*)'],
    ["select * from users where name = 'A' collate caseless", 'users(*)'],
    ["select * from users where name::citext = 'A'", 'users(*)'],
    ["select * from users where name = nick and nick = 'A'", 'users(*)'],
    ["select * from users where name = 'a\\b'", 'users(*)'],
    ['select * from posts where price::int = 2', 'posts(*)'],
  ]);
});

describe('joins', () => {
  check([
    ['select * from posts p join notes n on n.post = p.id where p.id = 1', 'notes(post=1) posts(id=1)'],
    ['select * from posts p, notes n where n.post = p.id and post = 1', 'notes(post=1) posts(id=1)'],
    ['select * from posts p left join notes n on n.post = p.id where p.id = 1', 'notes(post=1) posts(id=1)'],
    ['select * from posts p left join notes n on n.post = p.id and p.id = 1', 'notes(post=1) posts(*)'],
    ['select * from posts p right join notes n on n.post = p.id and post = 1', 'notes(*) posts(id=1)'],
    ['select * from posts p full join notes n on n.post = p.id and post = 1', 'notes(*) posts(*)'],
    ['select * from posts p left join users u on u.id = author where u.id = 1', 'posts(author=1) users(id=1)'],
    ['select * from posts join notes using (author) where author = 1', 'notes(author=1) posts(author=1)'],
    ['select * from posts full join notes using (author) where author = 1', 'notes(*) posts(*)'],
    ['select * from users a, users b where a.id = 1', 'users(*) users(id=1)'],
    ['select count(distinct p.id) from posts p left join notes n on post = p.id', 'posts(*)'],
    ['select count(p.id) from posts p left join notes n on post = p.id', 'notes(*) posts(*)'],
    ['select distinct p.id, to_json(n)::text from posts p left join notes n on post = p.id', 'notes(*) posts(*)'],
    [
      `SELECT DISTINCT "distinctAlias"."p_id" AS "ids_p_id" FROM (SELECT "p"."id" AS "p_id", "u"."name" AS "u_name"
       FROM "posts" "p" LEFT JOIN "users" "u" ON "u"."id"="p"."author" WHERE (("p"."slug" = $1))) "distinctAlias"
       ORDER BY "p_id" ASC LIMIT 1`,
      'posts(slug=a)',
      ['a'],
    ],
    [
      'select * from (select * from posts where id = 1 limit 1) p left join notes n on p.id = n.post',
      'notes(post=1) posts(id=1)',
    ],
  ]);
});

describe('subqueries, CTEs and views', () => {
  check([
    ['select (select count(*) from notes where post = p.id) from posts p where id = 1', 'notes(post=1) posts(id=1)'],
    ['select * from posts where id in (select post from notes where author = 1)', 'notes(author=1) posts(*)'],
    ['select * from posts where id = 1 and not exists (select from notes where id = post)', 'notes(*) posts(id=1)'],
    [
      'select * from posts p, lateral (select * from notes where post = p.id limit 2) n where p.id = 1',
      'notes(post=1) posts(id=1)',
    ],
    [
      'select * from posts p, lateral (select count(*) from notes where post = p.id and p.id = 1) n',
      'notes(post=1) posts(*)',
    ],
    [
      'select (select count(*) + (select max(id) from notes where post = p.id) from users where p.id = 1) from posts p',
      'notes(*) posts(*) users(*)',
    ],
    ['select * from (select id, rank() over (order by slug) from posts) p where id = 1', 'posts(*)'],
    ['select * from (select distinct on (author) id from posts) p where id = 1', 'posts(*)'],
    ['select id from users where id = 1 union select id from posts where id = 2', 'posts(id=2) users(id=1)'],
    ['with users as (select * from posts) select * from users where id = 1', 'posts(id=1)'],
    ['with users as (select * from users where id = 1) select * from users', 'users(id=1)'],
    ['with p as (select * from posts) select * from p, p q where p.id = 1', 'posts(*) posts(id=1)'],
    [
      'with recursive t as (select id from posts where id = 1 union select n.id from notes n, t where post = t.id) table t',
      'notes(*) posts(id=1)',
    ],
    ['select * from signed where id = 1', 'posts(id=1) users(*)'],
    ['select * from counted where author = 1', 'posts(author=1)'],
    ['select * from newest where id = 1', 'posts(*)'],
    ['select * from unnest(array(select id from users where id = 1))', 'users(id=1)'],
  ]);
});

describe('what the rows show', () => {
  const JOINED = 'from posts p left join users u on u.id = p.author';
  it.each([
    [`select p.author, u.name ${JOINED} where slug = 'a'`, 'posts(slug=a) users(id=1)'],
    [`select p.author, u.name ${JOINED} where slug = 'c'`, `posts(slug=${spellValue('text', 'c')})`],
    [`select p.author, u.name ${JOINED} order by p.id limit 1`, 'posts(*) users(id=1)'],
    [`select u.id ${JOINED} where p.id = 10`, 'posts(id=10) users(id=1)'],
    [`select u.id ${JOINED} where p.id = 12`, 'posts(id=12) users(*)'],
    [`select p.author, u.name ${JOINED} order by 2 limit 1`, 'posts(*) users(*)'],
    [`select p.author, u.name ${JOINED} order by p.id offset 1`, 'posts(*) users(*)'],
    [`select p.author ${JOINED} where u.score is null`, 'posts(*) users(*)'],
    [`select p.author, unnest(array_fill(1, array[u.id])) ${JOINED} where p.id = 10`, 'posts(id=10) users(*)'],
    [`select p.author as id, p.id ${JOINED} where p.id = 10`, 'posts(id=10) users(*)'],
    ['select p.author from posts p join users u on u.id = p.author where p.id = 10', 'posts(id=10) users(*)'],
    [
      `select p.id, n.author from posts p left join notes n on post = p.id left join users u on u.id = n.author
       where slug = 'a'`,
      'notes(post=10) posts(slug=a) users(id=2)',
    ],
    [
      "select id, (select count(*) from notes where post = p.id) from posts p where slug = 'a'",
      'notes(post=10) posts(slug=a)',
    ],
    [
      'select id, (select count(*) from notes where post = p.id) n from posts p order by n desc limit 1',
      'notes(*) notes(post=10) posts(*)',
    ],
  ])('%s', async (text, expected) => {
    expect(await readsGivenRows(text)).toBe(expected);
    expect(await readsGivenRows(text, 'array')).toBe(expected);
  });
});

describe('functions', () => {
  check([
    ["select lower(name), to_char(seen, 'YYYY'), mail = 'a', twice(id) from users where id = 1", 'users(id=1)'],
    ['select name_of($1)', 'users(*)', [1]],
    ['select p.note_count from posts p where id = 1', 'notes(*) posts(id=1)'],
    ['select 1 @@@ 2', 'notes(*)'],
  ]);
});

describe('what cannot be known', () => {
  it.each([
    ['select * from bare', /public.bare is not tracked, because it has no triggers/],
    ['select * from frozen', /materialized view/],
    ['select * from pg_class', /pg_class is not a tracked table/],
    ['select * from information_schema.tables', /not a tracked table/],
    ['select * from recent', /now\(\)/],
    ['select since()', /now\(\)/],
    ['select * from users order by random()', /random\(\)/],
    ['select current_date', /CURRENT_DATE/],
    ["select * from users where seen > 'yesterday'", /clock/],
    ["select timestamp 'today 10:00'", /clock/],
    ["select current_setting('app.tenant', true)", /current_setting/],
    ['select hidden()', /hidden\(\), which may read any table/],
    ["select 'users'::regclass", /regclass/],
    ['select ctid from users', /ctid/],
    ['select * from users tablesample system (50)', /samples/],
    ['select * from users for update skip locked', /locked/],
    ['select * from revealed', /row-level security/],
    ['show timezone', /setting/],
  ])('%s', async (text, reason) => expect(await reads(text)).toMatch(reason));

  it('a text that does not parse, is too long, or doubles at each level', () => {
    const levels = Array.from({ length: 30 }, (_, at) => `t${at + 1} as (select 1 from t${at} a, t${at} b)`);
    const doubling = `with t0 as (select 1), ${levels.join()} table t30`;
    for (const text of ['selec 1', 'select \0', `select '${'x'.repeat(300_000)}'`, doubling]) {
      expect(statements.effectOf(text)).toMatchObject({ reads: { unknown: expect.any(String) }, writes: true });
    }
    expect(statements.effectOf('')).toMatchObject({ reads: [], writes: false });
  });

  it('what depends on the session, unless that is the plain one', async () => {
    expect(await reads('select * from secrets where id = 1')).toBe('secrets(id=1)');
    expect(await reads('select * from twins')).toBe('other.twins(*) twins(*)');
    expect(shown(statements.effectOf('select * from secrets where id = 1').reads)).toMatch(/row-level security/);
    expect(shown(statements.effectOf('select * from twins').reads)).toMatch(/several schemas/);
    expect(shown(statements.effectOf('select * from other.twins where id = 1').reads)).toBe('other.twins(id=1)');
  });

  it('a table whose policies apply to the role of the catalog', async () => {
    const own = await Statements.create();
    await client.query('set role pg_read_all_data');
    own.use(await catalog().finally(() => client.query('reset role')));
    expect(shown(own.effectOf('table secrets', [], true).reads)).toMatch(/row-level security/);
    expect(shown(own.effectOf('table users', [], true).reads)).toBe('users(*)');
  });

  it('a table that a temporary one may hide, and any table without a catalog', async () => {
    const own = await Statements.create();
    expect(shown(own.effectOf('table users').reads)).toMatch(/not a tracked table/);
    own.use(await catalog());
    expect(shown(own.effectOf('table users').reads)).toBe('users(*)');
    own.effectOf('create temp table users (id int)');
    expect(shown(own.effectOf('table users').reads)).toMatch(/temporary/);
    expect(shown(own.effectOf('table public.users').reads)).toBe('users(*)');
  });
});

describe('besides reading', () => {
  it.each([
    ['select * from users for update', ''],
    ['select now(), nextval($1)', ''],
    ['insert into users values (1)', 'writes'],
    ['with gone as (delete from notes) select 1', 'writes'],
    ['merge into users u using posts p on u.id = p.id when matched then delete', 'writes'],
    ['explain analyze delete from notes', 'writes'],
    ['copy users from stdin', 'writes'],
    ['truncate notes', 'writes'],
    ['select forget(1)', 'writes'],
    ['select hidden()', 'writes changesSession'],
    ['execute plan', 'writes changesSession'],
    ['select nightly()', 'writes changesSchema changesSession'],
    ['do $$ begin end $$', 'writes changesSchema changesSession'],
    ['alter table users add x int', 'writes changesSchema'],
    ['select * into copied from users', 'writes changesSchema'],
    ['set local role nobody', 'changesSession'],
    ['set search_path = other', 'changesSession'],
    ["select set_config('role', $1, true)", 'changesSession'],
    ["set client_min_messages to warning; set time zone interval '+00:00' hour to minute", ''],
    ['begin; savepoint a; rollback to a; commit and chain; abort', 'begin commit begin rollback'],
    ["set transaction snapshot '1'", 'set snapshot'],
    ["prepare transaction 'a'; commit prepared 'a'", 'prepare commit prepared'],
  ])('%s', (text, expected) => {
    const effect = statements.effectOf(text);
    const flags = ['writes', 'changesSchema', 'changesSession'].filter((flag) => effect[flag]);
    expect([...flags, ...effect.transaction].join(' ')).toBe(expected);
  });

  check([
    ['update users set score = 1 where id = 9 returning *', 'users(id=9)'],
    ['insert into bare values (extract(day from now()))', ''],
    ['insert into notes values (100) on conflict do nothing', 'notes(*)'],
  ]);
});

it('parses a statement once, whatever values are written in it', async () => {
  await loadModule();
  let parses = 0;
  const own = new Statements((text) => (parses++, parseSync(text).stmts!.map(({ stmt }) => stmt!)));
  own.use(await catalog());
  for (const ids of [[1], [2, 3], [4, 5, 6]]) {
    const { reads } = own.effectOf(
      `SELECT * FROM "users" WHERE "id" IN (${ids}) AND name <> '${ids}' LIMIT ${ids[0]};`,
    );
    expect(shown(reads)).toBe(ids.map((id) => `users(id=${id})`).join(' '));
  }
  expect(parses).toBe(1);
});
