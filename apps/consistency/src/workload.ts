import { range } from './random.js';

export const APPS = ['shop', 'admin'] as const;

export interface Role {
  readonly name: string;
  readonly app: (typeof APPS)[number];
  readonly tiers: readonly ('memory' | 'redis')[];
  readonly lease: number;
  readonly platform: 'express' | 'fastify';
  /** In a mixed fleet, it starts on the released version, and changes version each time that it restarts. */
  readonly rolls?: true;
}

/** The processes. Their leases differ, as they may in an organization. */
export const ROLES: readonly Role[] = [
  { name: 'shop-memory', app: 'shop', tiers: ['memory'], lease: 400, platform: 'express' },
  { name: 'shop-redis', app: 'shop', tiers: ['redis'], lease: 400, platform: 'express', rolls: true },
  { name: 'shop-both', app: 'shop', tiers: ['memory', 'redis'], lease: 400, platform: 'express' },
  { name: 'admin-memory', app: 'admin', tiers: ['memory'], lease: 600, platform: 'fastify', rolls: true },
  { name: 'admin-both', app: 'admin', tiers: ['memory', 'redis'], lease: 600, platform: 'fastify' },
];

export const LONGEST_LEASE = Math.max(...ROLES.map(({ lease }) => lease));

/** Any process writes these. After them comes one account for each role, which no other writes. */
export const SHARED_ACCOUNTS = 8;
const ACCOUNTS = SHARED_ACCOUNTS + ROLES.length;

/** The origin is a table of rows, each with a version that only rises. This is how many it has of each kind. */
export const ROW_COUNTS = {
  item: 24,
  note: 8,
  doc: 8,
  promo: 6,
  text: 6,
  offer: 4,
  asset: 4,
  kit: 3,
  guest: 4,
  account: ACCOUNTS,
  lot: 3,
  setting: ROLES.length,
  /** Two for each account. Only a transaction that will roll back changes one, so whatever shows it is uncommitted. */
  draft: 2 * ACCOUNTS,
} as const;

export type RowKind = keyof typeof ROW_COUNTS;

/** By id. */
export const ROW_NAMES = Object.entries(ROW_COUNTS).flatMap(([kind, count]) => range(count).map((n) => `${kind} ${n}`));

const ROW_IDS = new Map(ROW_NAMES.map((name, id) => [name, id]));

export function rowOf(kind: RowKind, n: number): number {
  return ROW_IDS.get(`${kind} ${n}`)!;
}

/** The kinds of keys that the plain client caches, each in a way of its own. */
export const CLIENT_READ_WAYS = [
  'fill',
  'late-tag',
  'get-then-set',
  'unscoped-get-then-set',
  'bare-set',
  'nested',
  'nested-twice',
  'min-ttl',
  'grace',
  'built-on-grace',
  'named',
  'doc',
  'promo',
  'variant',
  'offer',
  'asset',
  'built-on-asset',
  'built-twice-on-asset',
  'cohort',
] as const;

/** Those that an app's code caches around it, and that a plain `get` finds too. */
export const SERVICE_READ_WAYS = ['loader', 'refill-expired', 'refill-soft', 'refill-verify'] as const;
/** Through a provider's method or cache-manager. */
export const CALL_READ_WAYS = ['method', 'store-scoped', 'store-unscoped', 'store-wrap'] as const;
/** Written by a callback, which the pool runs in another request's scope. */
export const POOL_READ_WAYS = ['pool-query', 'pool-queue'] as const;
export const ROUTE_READ_WAYS = [
  'route',
  'route-interceptor',
  'route-ruled',
  'route-vary',
  'route-identity',
  'route-header',
  'route-own-vary',
  'route-tenant',
  'route-entity',
] as const;

/** Through `keytracker proxy`. */
export const PROXY_READ_WAYS = ['proxy-streamed', 'proxy-vary', 'proxy-identity', 'proxy-ruled'] as const;

export const READ_WAYS = [
  ...CLIENT_READ_WAYS,
  'new-name',
  ...SERVICE_READ_WAYS,
  ...CALL_READ_WAYS,
  ...POOL_READ_WAYS,
  ...ROUTE_READ_WAYS,
  ...PROXY_READ_WAYS,
] as const;

export const CLIENT_WRITE_WAYS = [
  'tracker',
  'parent',
  'grandparent',
  'own-write',
  'own-fill',
  'wait-commit',
  'transaction',
  'sql',
  'delete',
  'flush',
  'pattern',
  'value',
  'variant',
  'schedule',
  'reference',
  'cohort-member',
] as const;

export const APP_WRITE_WAYS = [
  'route-invalidates',
  'method-invalidates',
  'callers-transaction',
  'callers-rollback',
  'outbox-rollback',
  'rule-key',
  'rule-tracker',
  'rule-sequence',
  'store-replace',
  'after-loader',
  'beside-set',
  'opens-socket',
  'soft',
] as const;

export const PROXY_WRITE_WAYS = ['proxy-header', 'proxy-rule'] as const;

export const WRITE_WAYS = [...CLIENT_WRITE_WAYS, 'new-name', ...APP_WRITE_WAYS, ...PROXY_WRITE_WAYS] as const;

/** Whom a value is meant for, or who asks. */
export const PARTIES = [
  'everyone',
  'nobody outside the server',
  'a stranger',
  'ann',
  'bob',
  'cy',
  'di',
  'eve',
] as const;

export type Party = (typeof PARTIES)[number];
export type ReadWay = (typeof READ_WAYS)[number];
export type WriteWay = (typeof WRITE_WAYS)[number];
