import { READ_WAYS, type ReadWay, WRITE_WAYS, type WriteWay } from '../workload.js';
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

export interface Tally {
  reads: number;
  hits: number;
  /** The hits that showed a row which had been invalidated before: those that could have been stale. */
  testedHits: number;
  stale: number;
}

export interface Findings {
  readonly total: Tally;
  readonly byProcess: ReadonlyMap<string, Tally>;
  readonly byWay: ReadonlyMap<ReadWay, Tally>;
  readonly invalidations: ReadonlyMap<WriteWay, number>;
  /** The first stale read of each way, earliest first. */
  readonly witnesses: readonly Witness[];
  readonly errors: readonly string[];
}

/** Compares every recorded read with the invalidations that had resolved when it began. It uses none of the SDK. */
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
  const witnesses = new Map<ReadWay, Witness>();
  const tallies = processes.map((process) =>
    checkReads(directory, process, floors, (witness) => {
      if (witness.began < (witnesses.get(witness.way)?.began ?? Infinity)) witnesses.set(witness.way, witness);
    }),
  );
  return {
    total: sum(tallies.flat()),
    byProcess: new Map(processes.map((process, index) => [process, sum(tallies[index]!)])),
    byWay: new Map(READ_WAYS.map((way, index) => [way, sum(tallies.map((ways) => ways[index]!))])),
    invalidations: new Map(WRITE_WAYS.map((way) => [way, given.filter((each) => each.guarantee.way === way).length])),
    witnesses: [...witnesses.values()].sort((a, b) => a.began - b.began),
    errors,
  };
}

/** A schedule is data, and goes with a restore before its moment. What has taken effect must survive one. */
function mayBeLost({ way, began, from }: Guarantee, faults: readonly FaultSpan[]): boolean {
  return way === 'schedule' && faults.some((fault) => fault.losesCommits && fault.began < from && fault.ended > began);
}

/** One tally for each way of reading. */
function checkReads(directory: string, process: string, floors: Floors, report: (witness: Witness) => void): Tally[] {
  const tallies = READ_WAYS.map(() => sum([]));
  // A read that shows several rows counts once.
  let [tested, stale] = [false, false];
  scanReads(directory, process, (records, at) => {
    const way = records.getUint8(at + RECORD.way);
    const tally = tallies[way]!;
    const age = records.getFloat32(at + RECORD.age);
    if (records.getUint8(at + RECORD.first) === 1) {
      tested = stale = false;
      tally.reads++;
      if (age > 0) tally.hits++;
    }
    const began = records.getFloat64(at + RECORD.began);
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
    const key = records.getUint8(at + RECORD.key);
    const broken = floors.firstAbove(row, version)!;
    report({ process, way: READ_WAYS[way]!, key, began, computedAt: began - age, row, version, broken });
  });
  return tallies;
}

export function sum(tallies: readonly Tally[]): Tally {
  const total = (name: keyof Tally): number => tallies.reduce((count, tally) => count + tally[name], 0);
  return { reads: total('reads'), hits: total('hits'), testedHits: total('testedHits'), stale: total('stale') };
}
