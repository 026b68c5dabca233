import CachePolicy from 'http-cache-semantics';
import type { RequestHeaders } from '../messages/exchange.js';
import { directivesOf, type HeaderList, tokensOf, valueIn } from '../messages/headers.js';
import { type Address, digestOf } from './address.js';

/** For how long, and to whom, a response may be given again. */
export interface Terms {
  /** When its age was 0, on the wall clock. */
  readonly bornAt: number;
  /** It is fresh up to this age, in milliseconds. */
  readonly lifetime: number;
  /** The headers that its `Vary` names, each with the digest of the value that it was made for. */
  readonly madeFor: readonly (readonly [name: string, digest: string])[];
  /** Whom the origin has said that it is for. With `'nobody'` it has said nothing, and may not have thought of caches. */
  readonly offeredTo: 'everybody' | 'the unauthorized' | 'nobody';
  /** The headers that ask the origin whether it still holds. */
  readonly validators: RequestHeaders;
}

/** A response's head, and the request that it answers. */
export interface Head {
  readonly status: number;
  readonly headers: HeaderList;
  readonly asked: RequestHeaders;
  readonly askedAt: number;
}

const LONGEST_VARY = 500;
const NO_DATE = /^(?![a-z]{3,9},? .*\d\d:\d\d).*/is;
const FLAGS = ['no-store', 'no-cache', 'private', 'public', 'must-revalidate'];
const AGES = ['max-age', 's-maxage'];

/** `undefined` where a shared cache must not store it, or could never use it. `ttl` is for one that names no lifetime. */
export function termsOf({ status, headers, asked, askedAt }: Head, ttl: number): Terms | undefined {
  const header = (name: string): string | undefined => valueIn(headers, name);
  const vary = [...new Set(tokensOf(header('vary')))];
  if (header('set-cookie') !== undefined || vary.includes('*') || vary.join().length > LONGEST_VARY) return undefined;
  if (directivesOf(asked['cache-control']).has('no-store')) return undefined;

  const directives = directivesOf(header('cache-control') ?? header('pragma'));
  const has = (...names: string[]): boolean => names.some((name) => directives.has(name));
  // The library reads directives only in lower case and without a list of fields.
  const plain = [
    ...FLAGS.filter((name) => has(name)),
    ...AGES.filter((name) => has(name)).map((name) => `${name}=${directives.get(name) || 0}`),
  ];
  // The library would take `3600` for a year.
  const expires = header('expires')?.replace(NO_DATE, '0');
  const response = { status, headers: { 'cache-control': plain.join(), expires, date: header('date') } };
  const policy = new CachePolicy({ headers: {} }, response, { shared: true });
  if (!policy.storable()) return undefined;

  const timed = has(...AGES) || expires !== undefined;
  const lifetime = timed || has('no-cache') ? policy.maxAge() * 1000 : ttl;
  const bornAt = askedAt - Number(/^\d+/.exec(header('age') ?? '')?.[0] ?? 0) * 1000;
  const validators = { 'if-none-match': header('etag'), 'if-modified-since': header('last-modified') };
  // A lifetime of zero is a common way to say that it should not be cached, and so is no offer.
  const offered = timed && lifetime > 0;
  const open = has('public') || (offered && has('s-maxage', 'must-revalidate'));
  const terms: Terms = {
    bornAt: Math.max(0, bornAt),
    lifetime,
    madeFor: vary.map((name) => [name, digestOf(asked, name)]),
    offeredTo: open ? 'everybody' : offered ? 'the unauthorized' : 'nobody',
    validators,
  };
  return freshFor(terms) > 0 || canValidate(terms) ? terms : undefined;
}

/** The milliseconds until it is stale. */
export function freshFor({ bornAt, lifetime }: Terms): number {
  return lifetime - Math.max(0, Date.now() - bornAt);
}

export function canValidate({ validators }: Terms): boolean {
  return (validators['if-none-match'] ?? validators['if-modified-since']) !== undefined;
}

/** Whether it may be stored for this request, and given to it. */
export function isFor({ madeFor, offeredTo }: Terms, { credentials }: Address, headers: RequestHeaders): boolean {
  for (const [name, digest] of madeFor) if (digestOf(headers, name) !== digest) return false;
  if (offeredTo === 'everybody') return true;
  if (credentials.includes('authorization')) return false;
  return offeredTo === 'the unauthorized' || credentials.every((name) => madeFor.some(([varied]) => varied === name));
}

/** Whether the request's own `Cache-Control` takes it without a word from the origin. */
export function isFreshEnough(terms: Terms, { 'cache-control': control, pragma }: RequestHeaders): boolean {
  const left = freshFor(terms);
  if (left <= 0 || (control ?? pragma) === undefined) return left > 0;
  const directives = directivesOf(control ?? pragma);
  const limit = (name: string): number => Number.parseInt(directives.get(name) ?? '') * 1000;
  return !(directives.has('no-cache') || terms.lifetime - left >= limit('max-age') || left < limit('min-fresh'));
}
