import { PARTIES, type Party, READ_WAYS, type ReadWay, WRITE_WAYS, type WriteWay } from '../workload.js';
import { eventsOf, processesIn, scanReads } from './files.js';
import { type Floor, Floors } from './floors.js';
import { type FaultSpan, type Guarantee, RECORD } from './format.js';

export interface Witness {
  readonly process: string;
  readonly way: ReadWay;
  readonly key: number;
  readonly began: number;
  readonly computedAt: number;
  readonly row: number;
  readonly version: number;
  readonly broken: Floor;
}

/** A read that returned what was made for someone else. */
export interface Leak extends Pick<Witness, 'process' | 'way' | 'key' | 'began' | 'computedAt'> {
  readonly caller: Party;
  readonly audience: Party;
}

export interface Tally {
  reads: number;
  hits: number;
  /** The hits that showed a row which had been invalidated before: those that could have been stale. */
  testedHits: number;
  stale: number;
  leaks: number;
}

export interface Findings {
  readonly total: Tally;
  readonly byProcess: ReadonlyMap<string, Tally>;
  readonly byWay: ReadonlyMap<ReadWay, Tally>;
  readonly invalidations: ReadonlyMap<WriteWay, number>;
  /** For each kind of key with a stale read, the kinds of invalidation that its values outlived. */
  readonly outlived: ReadonlyMap<ReadWay, ReadonlySet<WriteWay>>;
  /** The first stale read of each way, earliest first. */
  readonly witnesses: readonly Witness[];
  /** Likewise. */
  readonly leaks: readonly Leak[];
  readonly errors: readonly string[];
}

/**
 * Compares every recorded read with the invalidations that had resolved when it began, and its caller with
 * whom its value was for. It uses none of the SDK.
 */
export function checkHistory(directory: string, faults: readonly FaultSpan[]): Findings {
  const processes = processesIn(directory);
  const given: Omit<Floor, 'version'>[] = [];
  const errors: string[] = [];
  for (const process of processes) {
    for (const event of eventsOf(directory, process)) {
      if ('error' in event) errors.push(`${process}: ${event.error}`);
      else if (!mayBeLost(event.guarantee, faults)) given.push({ guarantee: event.guarantee, process });
    }
  }

  const floors = new Floors(given);
  const found: Found = { witnesses: new Firsts(), leaks: new Firsts(), outlived: new Map() };
  const tallies = processes.map((process) => checkReads(directory, process, floors, found));
  return {
    total: sum(tallies.flat()),
    byProcess: new Map(processes.map((process, index) => [process, sum(tallies[index]!)])),
    byWay: new Map(READ_WAYS.map((way, index) => [way, sum(tallies.map((ways) => ways[index]!))])),
    invalidations: new Map(WRITE_WAYS.map((way) => [way, given.filter((each) => each.guarantee.way === way).length])),
    outlived: found.outlived,
    witnesses: found.witnesses.inOrder(),
    leaks: found.leaks.inOrder(),
    errors,
  };
}

interface Found {
  readonly witnesses: Firsts<Witness>;
  readonly leaks: Firsts<Leak>;
  readonly outlived: Map<ReadWay, Set<WriteWay>>;
}

/** Keeps the earliest read of each way. */
class Firsts<Read extends Witness | Leak> {
  readonly #byWay = new Map<ReadWay, Read>();

  add(read: Read): void {
    if (read.began < (this.#byWay.get(read.way)?.began ?? Infinity)) this.#byWay.set(read.way, read);
  }

  inOrder(): Read[] {
    return [...this.#byWay.values()].sort((a, b) => a.began - b.began);
  }
}

/** A schedule or a sequence's first step is data, and goes with a restore. What has taken effect must survive one. */
function mayBeLost({ way, began, from }: Guarantee, faults: readonly FaultSpan[]): boolean {
  const isData = way === 'schedule' || way === 'rule-sequence';
  return isData && faults.some((fault) => fault.losesCommits && fault.began < from && fault.ended > began);
}

/** One tally for each way of reading. */
function checkReads(directory: string, process: string, floors: Floors, found: Found): Tally[] {
  const tallies = READ_WAYS.map(() => sum([]));
  // A read that shows several rows counts once.
  let [tested, stale] = [false, false];
  scanReads(directory, process, (records, at) => {
    const wayIndex = records.getUint8(at + RECORD.way);
    const way = READ_WAYS[wayIndex]!;
    const tally = tallies[wayIndex]!;
    const age = records.getFloat32(at + RECORD.age);
    const began = records.getFloat64(at + RECORD.began);
    const key = records.getUint8(at + RECORD.key);
    if (records.getUint8(at + RECORD.first) === 1) {
      tested = stale = false;
      tally.reads++;
      if (age > 0) tally.hits++;
      const caller = PARTIES[records.getUint8(at + RECORD.caller)]!;
      const audience = PARTIES[records.getUint8(at + RECORD.audience)]!;
      if (audience !== 'everyone' && audience !== caller) {
        tally.leaks++;
        found.leaks.add({ process, way, key, began, computedAt: began - age, caller, audience });
      }
    }
    const row = records.getUint8(at + RECORD.row);
    const floor = floors.at(row, began);
    if (floor === undefined) return;
    if (age > 0 && !tested) {
      tested = true;
      tally.testedHits++;
    }
    const version = records.getUint32(at + RECORD.version);
    if (version >= floor.version || stale) return;
    stale = true;
    tally.stale++;
    const broken = floors.firstAbove(row, version)!;
    found.outlived.set(way, (found.outlived.get(way) ?? new Set<WriteWay>()).add(broken.guarantee.way));
    found.witnesses.add({ process, way, key, began, computedAt: began - age, row, version, broken });
  });
  return tallies;
}

export function sum(tallies: readonly Tally[]): Tally {
  const total = (name: keyof Tally): number => tallies.reduce((count, tally) => count + tally[name], 0);
  return {
    reads: total('reads'),
    hits: total('hits'),
    testedHits: total('testedHits'),
    stale: total('stale'),
    leaks: total('leaks'),
  };
}
