import { appendFileSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { PARTIES, type Party } from '../workload.js';
import { EVENTS_SUFFIX, type HistoryEvent, NO_ROW, READS_SUFFIX, RECORD, type Version } from './format.js';

const BUFFERED_RECORDS = 4096;
const NOTHING: readonly Version[] = [[NO_ROW, 0]];

/** What every cached value says of itself. */
export interface Observed {
  readonly versions: readonly Version[];
  readonly computedAt: number;
  /** Default: everyone. */
  readonly audience?: Party;
}

/** Writes one process's history. Events go to the file at once, and reads with each `flush`. */
export class Recorder {
  readonly #reads: number;
  readonly #events: number;
  readonly #buffer = new DataView(new ArrayBuffer(BUFFERED_RECORDS * RECORD.size));
  #length = 0;

  constructor(directory: string, process: string) {
    this.#reads = openSync(join(directory, process + READS_SUFFIX), 'ax');
    this.#events = openSync(join(directory, process + EVENTS_SUFFIX), 'ax');
  }

  read(way: number, key: number, began: number, value: Observed | undefined, caller: Party = 'everyone'): void {
    const buffer = this.#buffer;
    let first = 1;
    for (const [row, version] of value?.versions ?? NOTHING) {
      if (this.#length === buffer.byteLength) this.flush();
      const at = this.#length;
      buffer.setFloat64(at + RECORD.began, began);
      buffer.setFloat32(at + RECORD.age, value === undefined ? 0 : began - value.computedAt);
      buffer.setUint32(at + RECORD.version, version);
      buffer.setUint8(at + RECORD.row, row);
      buffer.setUint8(at + RECORD.way, way);
      buffer.setUint8(at + RECORD.key, key);
      buffer.setUint8(at + RECORD.first, first);
      buffer.setUint8(at + RECORD.caller, PARTIES.indexOf(caller));
      buffer.setUint8(at + RECORD.audience, PARTIES.indexOf(value?.audience ?? 'everyone'));
      this.#length += RECORD.size;
      first = 0;
    }
  }

  event(event: HistoryEvent): void {
    appendFileSync(this.#events, `${JSON.stringify(event)}\n`);
  }

  flush(): void {
    if (this.#length > 0) appendFileSync(this.#reads, new Uint8Array(this.#buffer.buffer, 0, this.#length));
    this.#length = 0;
  }
}
