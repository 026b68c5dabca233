import type { WriteWay } from '../workload.js';

export type Version = readonly [row: number, version: number];

/** A resolved invalidation: no read that begins after `from` may show an older version of these rows. */
export interface Guarantee {
  readonly way: WriteWay;
  readonly versions: readonly Version[];
  readonly began: number;
  readonly from: number;
}

/** A line of a process's events file. An error is one that the SDK's contract does not allow. */
export type HistoryEvent = { readonly guarantee: Guarantee } | { readonly error: string };

export interface FaultSpan {
  readonly name: string;
  readonly victim: string | undefined;
  readonly began: number;
  readonly ended: number;
  /** The registry forgot what it had committed. */
  readonly losesCommits: boolean;
}

export const READS_SUFFIX = '.reads';
export const EVENTS_SUFFIX = '.events';

/** A reads file has one record for each row that a read showed, and one for a read that returned nothing. */
export const RECORD = {
  /** float64 */
  began: 0,
  /** float32: how long before `began` the value was computed. Above 0 for a hit. */
  age: 8,
  /** uint32 */
  version: 12,
  /** uint8, or `NO_ROW` */
  row: 16,
  /** uint8: an index into READ_WAYS */
  way: 17,
  /** uint8: which of that way's keys */
  key: 18,
  /** uint8: 1 in the first record of a read */
  first: 19,
  /** uint8: who asked, as an index into PARTIES */
  caller: 20,
  /** uint8: whom the value was made for, likewise */
  audience: 21,
  size: 22,
} as const;

export const NO_ROW = 255;
