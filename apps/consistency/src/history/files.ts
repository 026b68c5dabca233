import { closeSync, openSync, readdirSync, readFileSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { EVENTS_SUFFIX, type HistoryEvent, READS_SUFFIX, RECORD } from './format.js';

const RECORDS_A_CHUNK = 65_536;

export function processesIn(directory: string): string[] {
  const files = readdirSync(directory).filter((name) => name.endsWith(EVENTS_SUFFIX));
  return files.map((name) => name.slice(0, -EVENTS_SUFFIX.length)).sort();
}

/** Leaves out a last line that a kill cut short. */
export function eventsOf(directory: string, process: string): HistoryEvent[] {
  const lines = readFileSync(join(directory, process + EVENTS_SUFFIX), 'utf8').split('\n');
  return lines.slice(0, -1).map((line) => JSON.parse(line) as HistoryEvent);
}

/** Visits each whole record in turn, without holding the file in memory. */
export function scanReads(directory: string, process: string, visit: (records: DataView, at: number) => void): void {
  const file = openSync(join(directory, process + READS_SUFFIX), 'r');
  const records = new DataView(new ArrayBuffer(RECORDS_A_CHUNK * RECORD.size));
  try {
    for (let position = 0; ;) {
      const length = readSync(file, records, 0, records.byteLength, position);
      const whole = length - (length % RECORD.size);
      if (whole === 0) return;
      for (let at = 0; at < whole; at += RECORD.size) visit(records, at);
      position += whole;
    }
  } finally {
    closeSync(file);
  }
}
