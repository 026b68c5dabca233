import { param, tracker } from 'keytracker';
import { pathToFileURL } from 'node:url';

export const User = tracker('User', { params: [param.int('id')] });
export const Team = tracker('Team', { params: [param.int('id')] });
export const Invoice = tracker('Invoice', { params: [param.int('id')] });
export const APP = 'bench';
export const TTL_MS = 3_600_000;

export interface Value {
  id: number;
  version: number;
}

export const keyOf = (id: number): string => `/users/${id}`;
export const teamOf = (id: number): number => id % 100;
export const userTag = (id: number): string => `user:${id}`;
export const tagsOf = (id: number): string[] => [userTag(id), `team:${teamOf(id)}`];

/** The usual entry: about 1 KB of JSON, with nested objects and lists. */
export function valueOf(id: number, version = 0): Value {
  const user = {
    id,
    version,
    name: `Reader number ${id}`,
    email: `reader${id}@example.com`,
    active: true,
    roles: ['reader', 'reviewer', 'member'],
    address: { street: `${id} Long Street`, city: 'Springfield', postcode: '12345', country: 'NZ' },
    about: `Reader ${id} likes long novels and short poems. `.padEnd(280, 'And more besides. '),
    loans: [1, 2, 3, 4, 5].map((n) => ({
      book: id + n,
      title: `The collected works, volume ${n}`,
      due: '2030-01-01T00:00:00.000Z',
      renewed: n % 2 === 0,
    })),
  };
  return user;
}

export interface Place {
  registry: string;
  redis: string;
  schema: string;
  /** In place of keytracker's defaults. */
  lease?: number;
  registryTimeout?: number;
}

export interface Setup extends Place {
  /** The adapter's file, without its ending. */
  library: string;
  tiers: 'memory' | 'redis' | 'both';
  /** Readers may share one object, where the library has that choice. */
  shared?: boolean;
  /** For keytracker: never opens a scope, which on Node 20 turns promise hooks on. */
  unscoped?: boolean;
  /** For the bare floors: reads inside an AsyncLocalStorage, to show what those hooks alone cost. */
  scoped?: boolean;
  /** For bare ioredis: the commands of one turn share a write, as keytracker's do. */
  batches?: boolean;
}

/** One library, doing the usual work in the way that its docs show. */
export interface Contender {
  get(key: string): Promise<unknown>;
  /** Reads `keyOf(id)`, and on a miss stores what `load` gives, with two tags. */
  fill(id: number, load: () => Value | Promise<Value>): Promise<unknown>;
  /** Invalidates the user's tag, or deletes the key where there are no tags. */
  invalidate(id: number): Promise<unknown>;
  /** Wraps a run of reads, as a request would. */
  scope?(work: () => Promise<void>): Promise<void>;
  /** Waits for what is written behind the request. Gives when it was done, and how many entries it dropped in all. */
  drain?(entries: number): Promise<{ at: number; dropped: number }>;
}

export async function openContender(setup: Setup): Promise<Contender> {
  // By a computed name, so that a process loads one library only, and the root's type check needs none of the peers.
  const file = new URL(`../${setup.library}.js`, pathToFileURL(process.argv[1]!)).href;
  return ((await import(file)) as { open(setup: Setup): Promise<Contender> }).open(setup);
}
