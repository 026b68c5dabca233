import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { type KeyTracker, param, tracker } from 'keytracker';
import { useOrganization } from '../support/organization.js';

// Random programs run against the client and against a model that is no more than the seven rules of tagging.

const organization = useOrganization();

const Users = tracker('Users', { keys: ['/users/*'] });
const User = tracker('User', { params: [param.int('id')], parents: () => [Users()] });
const Avatar = tracker('Avatar', { params: [param.int('id')], keys: ['*', '!*/2'], parents: (id) => [User(id)] });
const Ring = tracker('Ring', { params: [param.int('n')], parents: (n) => [Ring(1 - n)] });
const Book = tracker('Book', { params: [param.uuid('id')], keys: ['/books/*'] });
const Pair = tracker('Pair', { params: ['left', 'right'] });

const UUID = '0f8fad5b-d9cb-469f-a165-70867728950e';
const spellingsOf = (n: number) => [n, `${n}`, BigInt(n), `0${n}`];
const notSecond = (key: string) => !key.endsWith('/2');

/** Each tracker by its name in the model: the calls that all mean it, its parent, and the keys that it takes. */
const TRACKERS = {
  users: { calls: [() => Users()], takes: (key) => key.startsWith('/users/') },
  user1: { calls: spellingsOf(1).map((id) => () => User(id)), parent: 'users' },
  user2: { calls: spellingsOf(2).map((id) => () => User(id)), parent: 'users' },
  avatar1: { calls: spellingsOf(1).map((id) => () => Avatar(id)), parent: 'user1', takes: notSecond },
  ring0: { calls: [() => Ring(0)], parent: 'ring1' },
  ring1: { calls: [() => Ring(1)], parent: 'ring0' },
  book: { calls: [() => Book(UUID), () => Book(UUID.toUpperCase())], takes: (key) => key.startsWith('/books/') },
  pairLeft: { calls: [() => Pair('a:b', 'c')] },
  pairRight: { calls: [() => Pair('a', 'b:c')] },
};
const NAMES = Object.keys(TRACKERS);
const KEYS = ['/users/1', '/users/2', '/books/1', '/books/2', '/home'];

type Named = { name: string; spelling: number };
type Write = { key: string; trackers: Named[]; isolate: boolean };
type Step =
  | ({ op: 'tag' } & Named)
  | { op: 'bad-argument' }
  | { op: 'get'; key: string }
  | ({ op: 'set' } & Write)
  | ({ op: 'getOrSet' | 'get-then-set'; steps: Step[] } & Write)
  | { op: 'scope'; steps: Step[] };

const named = { name: fc.constantFrom(...NAMES), spelling: fc.nat(3) };
const key = fc.constantFrom(...KEYS);
const write = {
  key,
  trackers: fc.oneof(fc.constant([]), fc.array(fc.record(named), { maxLength: 2 })),
  isolate: fc.boolean(),
};
const stepOf = (weight: number, op: string, fields: object) => ({
  weight,
  arbitrary: fc.record({ op: fc.constant(op), ...fields }) as fc.Arbitrary<Step>,
});

function steps(depth: number): fc.Arbitrary<Step[]> {
  const inner = depth > 0 && { steps: steps(depth - 1) };
  const flat = [
    stepOf(8, 'tag', named),
    stepOf(1, 'bad-argument', {}),
    stepOf(4, 'get', { key }),
    stepOf(3, 'set', write),
  ];
  const nested = inner
    ? [
        stepOf(5, 'getOrSet', { ...write, ...inner }),
        stepOf(3, 'get-then-set', { ...write, ...inner }),
        stepOf(1, 'scope', inner),
      ]
    : [];
  return fc.array(fc.oneof(...flat, ...nested), { maxLength: 5 });
}

const program = fc.array(fc.record({ steps: steps(2), invalidate: fc.option(fc.record(named), { freq: 2 }) }), {
  minLength: 2,
  maxLength: 5,
});

const takes = (name: string, key: string) => TRACKERS[name].takes?.(key) ?? true;

function withParents(name: string) {
  const names: string[] = [];
  for (let next = name; next !== undefined && !names.includes(next); next = TRACKERS[next].parent) names.push(next);
  return names;
}

function handleOf({ name, spelling }: Named) {
  const { calls } = TRACKERS[name];
  return calls[spelling % calls.length]();
}

/** A scope in the model: its tags in order, and how many it had at each miss that no write has answered. */
const newScope = () => ({ tags: [] as string[], misses: new Map<string, number>() });
type Scope = ReturnType<typeof newScope>;

/** Takes each step in the client and in the model, and expects the same of both. */
class Lockstep {
  readonly entries = new Map<string, { value: number; links: string[]; replay: string[] }>();
  readonly #cache: KeyTracker;
  /** Made outside any scope, as making one tags. */
  readonly #handles = new Map(
    NAMES.map((name) => [name, [0, 1, 2, 3].map((spelling) => handleOf({ name, spelling }))]),
  );
  #values = 0;

  constructor(cache: KeyTracker) {
    this.#cache = cache;
  }

  inScope(steps: Step[], filling: string[] = []) {
    return this.#cache.run(() => this.#steps(steps, newScope(), filling));
  }

  async invalidate(target: Named) {
    await this.#cache.invalidate(handleOf(target));
    for (const [key, { links }] of this.entries) if (links.includes(target.name)) this.entries.delete(key);
  }

  async #steps(steps: Step[], scope: Scope, filling: string[]) {
    for (const step of steps) {
      // A fill that asks for its own key is a cycle, which is not about tagging.
      if ('key' in step && filling.includes(step.key)) continue;
      if (step.op === 'scope') await this.inScope(step.steps, filling);
      else if (step.op === 'bad-argument') expect(() => Avatar('one')).toThrow(/Avatar.*"id"/);
      else if (step.op === 'get') await this.#get(step.key, scope);
      else if (step.op === 'set') await this.#set(step, scope);
      else if (step.op === 'getOrSet') await this.#getOrSet(step, step.steps, scope, filling);
      else if (step.op === 'tag') {
        handleOf(step);
        scope.tags.push(...withParents(step.name));
      } else if (!(await this.#get(step.key, scope))) {
        await this.#steps(step.steps, scope, filling);
        await this.#set(step, scope);
      }
    }
  }

  async #get(key: string, scope: Scope) {
    const entry = this.entries.get(key);
    expect(await this.#cache.get(key)).toBe(entry?.value);
    if (entry) scope.tags.push(...entry.replay);
    else if (!scope.misses.has(key)) scope.misses.set(key, scope.tags.length);
    return entry !== undefined;
  }

  async #set(write: Write, scope: Scope) {
    const value = ++this.#values;
    const setting = this.#cache.set(write.key, value, this.#options(write));
    if (isRefused(write)) return expect(setting).rejects.toThrow('cannot track the key');
    expect(await setting).toBe(true);
    const missedAt = scope.misses.get(write.key);
    const since = missedAt ?? (write.isolate ? scope.tags.length : 0);
    const replay = this.#store(write, value, scope, [...scope.tags.slice(since), ...namedBy(write)]);
    // The miss tags what a hit will.
    if (scope.misses.delete(write.key)) scope.tags.push(...replay);
  }

  async #getOrSet(write: Write, steps: Step[], scope: Scope, filling: string[]) {
    const found = this.entries.get(write.key);
    const follows = namedBy(write).every((name) => found?.links.includes(name) || !takes(name, write.key));
    const [entry, lacking] = follows ? [found] : [undefined, found];
    const value = ++this.#values;
    const since = scope.tags.length;
    if (!isRefused(write)) scope.tags.push(...namedBy(write), ...(entry?.replay ?? []));
    const fill = () => this.#steps(steps, scope, [...filling, write.key]).then(() => value);
    const getting = this.#cache.getOrSet(write.key, fill, this.#options(write));
    if (isRefused(write)) return expect(getting).rejects.toThrow('cannot track the key');
    expect(await getting).toBe(entry?.value ?? value);
    if (entry) return;
    this.#store(write, value, scope, scope.tags.slice(since));
    const { links, replay } = this.entries.get(write.key)!;
    links.push(...(lacking?.links ?? []));
    replay.push(...(lacking?.replay ?? []));
    // As a hit would, which counts for a miss that the fill has left open.
    scope.tags.push(...replay);
  }

  #store({ key, isolate }: Write, value: number, scope: Scope, replay: string[]) {
    const links = [...(isolate ? [] : scope.tags), ...replay].filter((name) => takes(name, key));
    this.entries.set(key, { value, links, replay });
    return replay;
  }

  #options({ trackers, isolate }: Write) {
    return { isolate, trackers: trackers.map(({ name, spelling }) => this.#handles.get(name)![spelling]) };
  }
}

const isRefused = ({ key, trackers }: Write) => trackers.some(({ name }) => !takes(name, key));
const namedBy = ({ trackers }: Write) => trackers.flatMap(({ name }) => withParents(name));

test('keys are linked, hit and dropped as the rules of tagging say', async () => {
  // The lease is long so that a busy machine cannot turn a hit into a miss.
  const cache = await organization.open({ lease: '5m' });
  let hits = 0;
  cache.on('hit', () => hits++);
  const property = fc.asyncProperty(
    program,
    fc.shuffledSubarray(NAMES, { minLength: NAMES.length }),
    async (requests, order) => {
      await cache.flush();
      const both = new Lockstep(cache);
      const invalidate = async (target: Named) => {
        await both.invalidate(target);
        const present = await Promise.all(KEYS.map((key) => cache.has(key)));
        expect(KEYS.filter((_, index) => present[index])).toEqual(KEYS.filter((key) => both.entries.has(key)));
      };
      for (const request of requests) {
        await both.inScope(request.steps);
        if (request.invalidate) await invalidate(request.invalidate);
      }
      const listed = await Promise.all(NAMES.map((name) => cache.keys(handleOf({ name, spelling: 1 }))));
      for (const [index, name] of NAMES.entries()) {
        const linked = KEYS.filter((key) => both.entries.get(key)?.links.includes(name)).sort();
        expect([name, listed[index].map(({ key }) => key)]).toEqual([name, linked]);
      }
      for (const name of order.slice(0, 3)) await invalidate({ name, spelling: 2 });
    },
  );
  await fc.assert(property, { seed: 20_261_220, numRuns: 100 });
  expect(hits).toBeGreaterThan(100);
}, 120_000);
