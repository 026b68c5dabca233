import { inspect } from 'node:util';
import { describe, expect, jest, test } from '@jest/globals';
import { Binary, Decimal128, Long, ObjectId, UUID } from 'bson';
import { Decimal } from 'decimal.js';
import { transformSync } from 'esbuild';
import ts from 'typescript';
import { UncacheableValueError } from '../support/errors.js';
import {
  containsJson,
  copy,
  decodeValue,
  encodeValue,
  frozenCopy,
  registerClass,
  sameValue,
  snapshot,
} from './index.js';

/** What a hit gives: from memory, and from a shared store. */
function hitsOf(value) {
  const { value: kept, unfaithful } = snapshot(value);
  expect(unfaithful).toBeUndefined();
  return [copy(kept), decodeValue(encodeValue(kept))] as any[];
}

const HIDDEN = Symbol('hidden');

class User {
  name = 'Ada';
  passwordHash = 'secret';
  get initial() {
    return this.name[0];
  }
  toJSON() {
    return { name: this.name };
  }
}
class Admin extends User {
  reports = [new User()];
}
class Page extends Array {
  total = 40;
}
class Lookup extends Map {
  get(key) {
    return super.get(key.toLowerCase());
  }
}
class Roles extends Set {}
class Day extends Date {
  toJSON() {
    return this.toISOString().slice(0, 10);
  }
}
class Digest extends Uint8Array {}
class SystemZone {
  get type() {
    return 'system';
  }
}
class Marked {
  [HIDDEN] = 1;
  [Symbol.for('shared')] = 2;
  constructor() {
    Object.defineProperty(this, 'quiet', { value: 3 });
  }
}

describe('a hit is of the same class', () => {
  test.each<[string, any, (value: any) => unknown]>([
    ['an entity', new Admin(), (user) => [user.initial, user.passwordHash, user.reports[0].initial]],
    ['an ObjectId', new ObjectId(), (id) => [id.toHexString(), id.getTimestamp(), id.equals(String(id))]],
    ['a Decimal128', new Decimal128('1.10'), String],
    ['a Long', Long.fromString('9007199254740993'), (long) => long.add(1).toString()],
    ['a UUID', new UUID(), String],
    ['a Binary', new Binary(Buffer.from('ab')), (binary) => binary.toString('hex')],
    ['a Decimal', new Decimal('0.1'), (decimal) => decimal.plus('0.2').toString()],
    ['a Decimal with settings', new (Decimal.clone({ precision: 3 }))(1), (decimal) => decimal.div(3).toString()],
    ['a URL', new URL('https://example.com/a?b=c'), (url) => url.searchParams.get('b')],
    ['a subclass of Array', Page.from([1, 2]), (page) => [Array.isArray(page), page.length, page.total]],
    ['a subclass of Map', new Lookup([['a', new User()]]), (map) => map.get('A').initial],
    ['a subclass of Set', new Roles(['a']), (set) => set.has('a')],
    ['a subclass of Date', new Day(1e12), (day) => day.getTime()],
    ['a subclass of Uint8Array', new Digest([1, 2]), (digest) => digest.join()],
    ['hidden keys', new Marked(), (one) => [one[HIDDEN], one[Symbol.for('shared')], one.quiet, Object.keys(one)]],
    ['a class with no state', new SystemZone(), (zone) => zone.type],
    ['an object that inherits defaults', Object.create({ size: 10 }), (options) => options.size],
  ])('%s', (_, value, use) => {
    for (const { nested } of hitsOf({ nested: [value] })) {
      const [hit] = nested;
      expect(hit).not.toBe(value);
      expect(Object.getPrototypeOf(hit)).toBe(Object.getPrototypeOf(value));
      expect([use(hit), JSON.stringify(hit)]).toEqual([use(value), JSON.stringify(value)]);
    }
  });

  test('no constructor or setter runs, and no data is shared', () => {
    let runs = 0;
    class Counted {
      list = [1];
      constructor() {
        runs++;
      }
    }
    const value = new Counted();
    Object.defineProperty(Counted.prototype, 'list', { set: () => void runs++ });
    const kept = snapshot(value).value as Counted;
    value.list.push(2);
    copy(kept).list.push(3);
    expect([copy(kept).list, runs]).toEqual([[1], 1]);
  });

  test('two classes of one name and source stay apart', () => {
    const [One, Other] = [0, 1].map(() => class Dto {});
    for (const [one, other] of hitsOf([new One(), new Other()])) {
      expect([one.constructor === One, other.constructor === Other]).toEqual([true, true]);
    }
  });

  test('a toJSON that deletes what it hides spoils neither the entry nor a match', () => {
    class Tidy {
      id = 1;
      secret?: string = 'x';
      toJSON() {
        delete this.secret;
        return this;
      }
    }
    const kept = snapshot(new Tidy()).value as Tidy;
    expect([containsJson(kept, { id: 1 }), containsJson(kept, { secret: 'x' })]).toEqual([true, false]);
    expect(kept.secret).toBe('x');
  });

  test('a Date made under fake timers is a plain Date', () => {
    jest.useFakeTimers({ now: 5 });
    const date = new Date();
    jest.useRealTimers();
    expect(encodeValue(snapshot(date).value)).toBe('t["d",5]');
  });
});

test('an instance is not frozen, is compared with its class, and is matched as its JSON', () => {
  const id = new ObjectId();
  const kept = snapshot({ id, user: new User() }).value;
  expect(frozenCopy(kept)).toBeUndefined();
  expect(sameValue(kept, copy(kept))).toBe(true);
  expect(sameValue(new User(), { ...new User() })).toBe(false);
  expect(sameValue(new User(), Object.assign(new User(), { passwordHash: 'other' }))).toBe(false);
  expect(containsJson(kept, { id: String(id), user: { name: 'Ada' } })).toBe(true);
  expect(containsJson(kept, { id: String(new ObjectId()) })).toBe(false);
});

describe('a value whose hit would differ is unfaithful', () => {
  const PRIVATE = 'class Account { id = 1; #balance = 5; balance() { return this.#balance; } }';
  const instanceOf = (source: string) => new Function(`${source}; return new Account()`)();
  const states = new WeakMap();
  const stateOf = (owner) => states.get(owner);
  class InWeakMap {
    id = 1;
    total() {
      return states.get(this);
    }
  }
  class BehindHelper {
    id = 1;
    get total() {
      return stateOf(this);
    }
  }
  const behindHelper = new BehindHelper();
  states.set(behindHelper, 5);
  const withJson = (fields) => Object.assign(new User(), fields);
  const circular = new User();
  Object.assign(circular, { self: circular });

  test.each<[string, unknown, string]>([
    ['#private fields', instanceOf(PRIVATE), '#private members'],
    [
      'those compiled by TypeScript',
      instanceOf(ts.transpile(PRIVATE, { target: ts.ScriptTarget.ES2021 })),
      '#private members',
    ],
    ['those compiled by esbuild', instanceOf(transformSync(PRIVATE, { target: 'es2020' }).code), '#private members'],
    ['those of a parent', new (class extends instanceOf(PRIVATE).constructor {})(), '#private members'],
    ['state in a WeakMap', new InWeakMap(), 'state in a WeakMap'],
    ['a getter that looks its state up', behindHelper, 'whose copy answers differently'],
    ['a function behind toJSON', withJson({ save() {} }), '.save is a function'],
    ['a symbol behind toJSON', withJson({ kind: HIDDEN }), '.kind is a symbol'],
    ['an Error behind toJSON', withJson({ error: new Error() }), '.error is an Error'],
    ['a cycle behind toJSON', circular, '.self is a circular reference'],
    ['a lazy relation', Object.defineProperty(new User(), 'posts', { get: () => [] }), 'a hidden getter'],
    ['a Proxy', new Proxy({ id: 1 }, {}), 'a Proxy'],
    ['a symbol key on a plain object', { [HIDDEN]: 1 }, 'symbol keys'],
    ['a non-enumerable toJSON', Object.defineProperty({ a: 1 }, 'toJSON', { value: () => 1 }), 'non-enumerable'],
    ['a named property on an array', Object.assign([1], { total: 9 }), 'an array with named properties'],
    ['a named property on a Map', Object.assign(new Map(), { total: 9 }), 'a map with named properties'],
  ])('%s', (_, value, cause) => {
    const [first, second] = [snapshot([value]), snapshot([new User(), value])].map(({ unfaithful }) => unfaithful!);
    expect(first.advice).toContain(cause);
    expect(first.advice).not.toContain('secret');
    expect(second.topic).toBe(first.topic);
  });

  test('but not a static #private member, or a custom inspect', () => {
    class Counter {
      static #next = 0;
      id = Counter.#next++;
    }
    expect(hitsOf([new Counter(), { id: 1, [inspect.custom]: () => '' }])[1]).toEqual([{ id: 0 }, { id: 1 }]);
  });

  test('and what is no data even as JSON still throws', () => {
    class Job {
      run = () => {};
    }
    expect(() => snapshot(new Job())).toThrow(UncacheableValueError);
    expect(() => snapshot(new (class extends Error {})())).toThrow(UncacheableValueError);
  });
});

describe('registerClass', () => {
  class Money {
    #cents: bigint;
    constructor(cents: bigint) {
      this.#cents = cents;
    }
    toJSON() {
      return this.#cents;
    }
  }

  test('carries hidden state, for that class and not for its subclasses', () => {
    expect(snapshot(new Money(5n)).unfaithful?.advice).toMatch(/registerClass.*Money/);
    registerClass(Money, { toData: (money) => money.toJSON(), fromData: (cents) => new Money(cents) });
    for (const hit of hitsOf(new Money(5n))) expect([hit instanceof Money, hit.toJSON()]).toEqual([true, 5n]);
    expect(snapshot(new (class Fee extends Money {})(5n)).unfaithful).toBeDefined();
  });

  test('carries an Error', () => {
    class NotFound extends Error {}
    registerClass(NotFound, { toData: (error) => error.message, fromData: (message) => new NotFound(message) });
    for (const hit of hitsOf(new NotFound('gone'))) expect([hit.constructor, hit.message]).toEqual([NotFound, 'gone']);
  });

  test.each<[string, () => any]>([
    ['gives another class', () => ({})],
    ['throws', () => JSON.parse('secret')],
  ])('a fromData that %s stores nothing', (_, fromData) => {
    class Broken {
      id = 1;
    }
    registerClass(Broken, { toData: () => 1, fromData });
    expect(snapshot(new Broken()).unfaithful?.advice).toMatch(/^(?!.*secret).*fromData/);
  });

  test.each<[unknown[], string]>([
    [[new User()], 'takes a class'],
    [[() => {}], 'takes a class'],
    [[Map], 'keeps Map as it is'],
    [[User, { toData() {} }], 'must both be functions'],
    [[User, { toJSON() {} }], 'toJSON'],
  ])('refuses bad arguments (%#)', (args, message) => {
    expect(() => (registerClass as any)(...args)).toThrow(message);
  });
});
