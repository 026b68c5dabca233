import type { KeyTracker, ReadOptions } from 'keytracker';
import { range } from '../random.js';
import { APPS, READ_WAYS, type ReadWay, ROW_COUNTS } from '../workload.js';
import { PARTS } from './trackers.js';

const { item, note, doc, promo, text, offer, asset, account, lot, setting } = ROW_COUNTS;

/** Each app has notes of its own, since `delete` and `flush` reach no other app. */
export const NOTES_AN_APP = note / APPS.length;
export const LANGUAGES = ['en', 'de'];
export const SEASONS = ['winter', 'summer'];

const KEY_COUNTS: Record<ReadWay, number> = {
  fill: item,
  'late-tag': 8,
  'get-then-set': 8,
  'unscoped-get-then-set': 4,
  'bare-set': 4,
  nested: 12,
  'nested-twice': 4,
  'min-ttl': 4,
  grace: 4,
  'built-on-grace': 4,
  named: NOTES_AN_APP,
  doc,
  promo,
  variant: text,
  offer,
  asset,
  'built-on-asset': asset,
  'built-twice-on-asset': asset,
  cohort: PARTS.length,
  'new-name': ROW_COUNTS.guest,
  loader: account,
  'refill-expired': 2,
  'refill-soft': 2,
  'refill-verify': 2,
  method: account,
  'store-scoped': account,
  'store-unscoped': setting,
  'store-wrap': account,
  'pool-query': account,
  'pool-queue': account,
  route: 4,
  'route-interceptor': 2,
  'route-ruled': lot,
  'route-vary': 2,
  'route-identity': 2,
  'route-header': 2,
  'route-own-vary': 2,
  'route-tenant': 2,
  'route-entity': 2,
  'proxy-streamed': 2,
  'proxy-vary': 2,
  'proxy-identity': 2,
  'proxy-ruled': lot,
};

/** One entry that the workload caches. */
export interface Slot {
  readonly way: ReadWay;
  readonly wayIndex: number;
  readonly n: number;
  readonly cache: KeyTracker;
  readonly key: string;
  readonly options: ReadOptions;
  /** Unlike `key`, it tells variants apart. */
  readonly label: string;
}

export type Slots = Readonly<Record<ReadWay, readonly Slot[]>>;

export function slotsOf(client: KeyTracker): Slots {
  const slot = (way: ReadWay, wayIndex: number, n: number): Slot => {
    const label = `${way}/${n}`;
    const plain = { way, wayIndex, n, label, cache: way === 'named' ? client.named('notes') : client };
    if (way !== 'variant') return { ...plain, key: label, options: {} };
    const variant = { language: LANGUAGES[n % LANGUAGES.length]! };
    return { ...plain, key: `${way}/${Math.floor(n / LANGUAGES.length)}`, options: { variant } };
  };
  const ways = READ_WAYS.map((way, index) => [way, range(KEY_COUNTS[way]).map((n) => slot(way, index, n))]);
  return Object.fromEntries(ways) as Slots;
}
