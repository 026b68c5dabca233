import { createHash, randomBytes } from 'node:crypto';
import { classChain, constructorOf, sourceOf } from './kind.js';

/*
 * How an entry in a shared store names a class. A name will not do, nor will the source: two modules may each have a
 * `class UserDto {}`, with different decorators. So an id is a fingerprint of both and a random token, and another
 * process takes it for a class of its own only on evidence: its own value for the same key has a class with that
 * fingerprint. A registered class needs no evidence, and has no token.
 */

/** What an instance holds by reference: its prototype, its own `constructor`, or a symbol that is one of its keys. */
export type Referent = object | symbol;

/** Takes an instance apart and builds it again, where its own properties are not all of its state. */
export interface Codec {
  toData(instance: object): unknown;
  fromData(data: unknown): object;
}

interface Known {
  readonly ids: WeakMap<object, string>;
  /** Oldest first. */
  readonly byToken: Map<string, WeakRef<object>>;
  /** `undefined` once two have been registered with one fingerprint. */
  readonly registered: Map<string, object | undefined>;
  readonly codecs: WeakMap<object, Codec>;
}

const MOST_TOKENS = 10_000;

// Shared with the other copies of this package in the process, such as the ESM and the CommonJS build.
const known = ((globalThis as Record<symbol, Known | undefined>)[Symbol.for('keytracker.classes')] ??= {
  ids: new WeakMap(),
  byToken: new Map(),
  registered: new Map(),
  codecs: new WeakMap(),
});
const fingerprints = new WeakMap<object, string>();

/** A symbol can be held weakly too, which the types for our target do not know. */
const weakly = (referent: Referent): object => referent as object;

export function fingerprintOf(referent: Referent): string {
  let fingerprint = fingerprints.get(weakly(referent));
  if (fingerprint === undefined) {
    fingerprint = createHash('sha256').update(definitionOf(referent)).digest('base64url').slice(0, 16);
    fingerprints.set(weakly(referent), fingerprint);
  }
  return fingerprint;
}

function definitionOf(referent: unknown): string {
  if (typeof referent === 'function') return `${String(referent.name)} ${sourceOf(referent)}`;
  if (typeof referent !== 'object') return String(referent);
  const links = classChain(referent).map((link) => constructorOf(link) ?? Object.getOwnPropertyNames(link).join());
  return JSON.stringify(links.map(definitionOf));
}

export function idOf(referent: Referent): string {
  const fingerprint = fingerprintOf(referent);
  if (known.registered.get(fingerprint) === referent) return fingerprint;
  const id = known.ids.get(weakly(referent)) ?? `${fingerprint}.${randomBytes(9).toString('base64url')}`;
  if (!known.byToken.has(id)) bind(id, referent);
  return id;
}

export function referentOf(id: string): Referent | undefined {
  return known.registered.get(id) ?? known.byToken.get(id)?.deref();
}

/** `ids` are from another process's value for some key, and `own` is what ours for that key refers to. */
export function learnIds(ids: readonly string[], own: readonly Referent[]): void {
  const theirs = soleBy(ids, (id) => id.split('.')[0]!);
  for (const [fingerprint, referent] of soleBy(own, fingerprintOf)) {
    const id = theirs.get(fingerprint);
    if (id === undefined || referent === undefined || referentOf(id) !== undefined) continue;
    // An id without a token may stand for either of two registered classes.
    if (id !== fingerprint || !known.registered.has(id)) bind(id, referent);
  }
}

/** Each item by its key; `undefined` where several have that key. */
function soleBy<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T | undefined> {
  const sole = new Map<string, T | undefined>();
  for (const item of items) sole.set(keyOf(item), sole.has(keyOf(item)) ? undefined : item);
  return sole;
}

/** A process writes the first token that it has for a class, so those that start later come to share one. */
function bind(id: string, referent: Referent): void {
  if (id.includes('.') && !known.ids.has(weakly(referent))) known.ids.set(weakly(referent), id);
  known.byToken.set(id, new WeakRef(weakly(referent)));
  if (known.byToken.size > MOST_TOKENS) known.byToken.delete(known.byToken.keys().next().value!);
}

export function register(referent: object): void {
  const fingerprint = fingerprintOf(referent);
  const isTaken = known.registered.has(fingerprint) && known.registered.get(fingerprint) !== referent;
  known.registered.set(fingerprint, isTaken ? undefined : referent);
  known.byToken.delete(fingerprint);
}

export function codecOf(prototype: object): Codec | undefined {
  return known.codecs.get(prototype);
}

export function setCodec(prototype: object, codec: Codec): void {
  known.codecs.set(prototype, codec);
}

register(URL.prototype);
setCodec(URL.prototype, { toData: (url: URL) => url.href, fromData: (href: string) => new URL(href) });
