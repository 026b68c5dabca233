import type { Entry } from '../entries/entry.js';
import type { KeyFilter } from '../patterns/index.js';
import { filterOf } from './pattern-index.js';
import type { LogRow } from './target.js';

export const MOST_RECENT_ROWS = 64;
/** Marks stay below 2^30, so that V8 keeps them within the entry. */
const NAME_BITS = 29;
/** The entry has a cohort or sources, so rows may reach it by other keys than its own. */
const HAS_OTHER_KEYS = 1 << NAME_BITS;

interface Recent {
  readonly row: LogRow;
  readonly position: number;
  /** Those of its subject; 0 for a pattern. */
  readonly marks: number;
  readonly mayUseOtherKeys: boolean;
  filter: KeyFilter | undefined;
}

/**
 * The window's newest rows. An entry that is read often has only a few to catch up on, and a small Bloom filter of its
 * names rules those out without the trips to memory that its lists and the window's index take.
 */
export class RecentRows {
  /** In the order of the log. */
  readonly #rows: Recent[] = [];
  /** Every row after this position is in `#rows`. */
  #completeAfter = 0;

  add(row: LogRow): void {
    const { position } = row;
    if (position < (this.#rows.at(-1)?.position ?? 0)) return this.#leaveOut(position);
    const isPattern = row.kind === 'pattern';
    const mayUseOtherKeys = isPattern || row.qualifiers.reference === true;
    this.#rows.push({ row, position, marks: isPattern ? 0 : marksOf(row.subject), mayUseOtherKeys, filter: undefined });
    if (this.#rows.length > MOST_RECENT_ROWS) this.#leaveOut(this.#rows.shift()!.position);
  }

  /** `false` only where no row after the entry's position names it. */
  mayCover(entry: Entry): boolean {
    const { position } = entry;
    if (position < this.#completeAfter) return true;
    const marks = (entry.marks ||= marksOfEntry(entry));
    const rows = this.#rows;
    for (let index = rows.length - 1; index >= 0 && rows[index]!.position > position; index--) {
      const recent = rows[index]!;
      if (recent.mayUseOtherKeys && (marks & HAS_OTHER_KEYS) !== 0) return true;
      if ((marks & recent.marks) !== recent.marks) continue;
      if (recent.marks !== 0 || (recent.filter ??= filterOf(recent.row)).matches(entry.key)) return true;
    }
    return false;
  }

  #leaveOut(position: number): void {
    this.#completeAfter = Math.max(this.#completeAfter, position);
  }
}

function marksOfEntry({ key, links, cohort, sources }: Entry): number {
  const hasOtherKeys = cohort.length > 0 || sources === 'many' || sources.keys.length + sources.links.length > 0;
  let marks = marksOf(key) | (hasOtherKeys ? HAS_OTHER_KEYS : 0);
  for (const id of links) marks |= marksOf(id);
  for (const other of cohort) marks |= marksOf(other);
  return marks;
}

/** Up to three bits, from the name's FNV-1a hash. */
function marksOf(name: string): number {
  let hash = 0x811c9dc5 | 0;
  for (let index = 0; index < name.length; index++) hash = Math.imul(hash ^ name.charCodeAt(index), 0x01000193);
  hash >>>= 1;
  return (1 << (hash % NAME_BITS)) | (1 << ((hash >> 7) % NAME_BITS)) | (1 << ((hash >> 14) % NAME_BITS));
}
