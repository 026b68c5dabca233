import { range } from './random.js';

/** The origin is a table of rows, each with a version that only rises. This is how many it has of each kind. */
export const ROW_COUNTS = { item: 24, note: 8, doc: 8, promo: 6, text: 6, offer: 4, asset: 4, kit: 3 } as const;

export type RowKind = keyof typeof ROW_COUNTS;

/** By id. */
export const ROW_NAMES = Object.entries(ROW_COUNTS).flatMap(([kind, count]) => range(count).map((n) => `${kind} ${n}`));

const ROW_IDS = new Map(ROW_NAMES.map((name, id) => [name, id]));

export function rowOf(kind: RowKind, n: number): number {
  return ROW_IDS.get(`${kind} ${n}`)!;
}

/** The kinds of keys, each cached in a way of its own. */
export const READ_WAYS = [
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

export const WRITE_WAYS = [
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

export type ReadWay = (typeof READ_WAYS)[number];
export type WriteWay = (typeof WRITE_WAYS)[number];

export const APPS = ['shop', 'admin'] as const;

export interface Role {
  readonly name: string;
  readonly app: (typeof APPS)[number];
  readonly tiers: readonly ('memory' | 'redis')[];
  readonly lease: number;
}

/** The processes. Their leases differ, as they may in an organization. */
export const ROLES: readonly Role[] = [
  { name: 'shop-memory', app: 'shop', tiers: ['memory'], lease: 400 },
  { name: 'shop-redis', app: 'shop', tiers: ['redis'], lease: 400 },
  { name: 'shop-both', app: 'shop', tiers: ['memory', 'redis'], lease: 400 },
  { name: 'admin-memory', app: 'admin', tiers: ['memory'], lease: 600 },
  { name: 'admin-both', app: 'admin', tiers: ['memory', 'redis'], lease: 600 },
];

export const LONGEST_LEASE = Math.max(...ROLES.map(({ lease }) => lease));
