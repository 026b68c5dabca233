import type { Entry } from '../entries/entry.js';
import { ANY_VALUE, NO_VALUE } from '../log/coverage.js';
import { isHard } from '../log/log-view.js';
import { filterOf } from '../log/pattern-index.js';
import { RowIndex } from '../log/row-index.js';
import type { LogRow } from '../log/target.js';
import type { SharedTier } from '../stores/store.js';
import type { Tiers } from '../stores/tiers.js';
import { chunked } from '../support/waiting.js';
import type { LinkRegistry, ListedEntry, Search, SweepTurn } from './link-registry.js';
import { listedCandidate } from './listed-candidate.js';

/** Most invalidations cover a few entries, so all searches first ask for this many at once. */
const FIRST_PAGE = 10;
const PAGE = 200;

export interface SweepParts {
  readonly links: Pick<LinkRegistry, 'search' | 'unlink'>;
  readonly tiers: Pick<Tiers, 'shared'>;
}

/** Removes what one turn's log rows cover. The registry names the suspects; the stored entries decide. */
export class SweepRound {
  /** How many entries were listed for nothing, as a pattern without a prefix lists all of the app's. */
  spared = 0;
  readonly #parts: SweepParts;
  readonly #turn: SweepTurn;
  readonly #rows: readonly LogRow[];
  readonly #index: RowIndex;
  readonly #proceed: () => Promise<boolean>;
  readonly #cohorts = new Set<string>();

  /** `proceed` is asked between pages. */
  constructor(parts: SweepParts, turn: SweepTurn, proceed: () => Promise<boolean>) {
    this.#parts = parts;
    this.#turn = turn;
    this.#rows = turn.rows.filter(isHard);
    this.#index = new RowIndex(this.#rows);
    this.#proceed = proceed;
  }

  /** Whether it came to the end. If not, the turn is taken again later. */
  async run(): Promise<boolean> {
    const searches = new Map(this.#rows.map(searchFor).map((search) => [`${search.by} ${search.subject}`, search]));
    for (const by of ['tracker', 'key', 'prefix'] as const) {
      if (!(await this.#sweep([...searches.values()].filter((search) => search.by === by)))) return false;
    }
    const references = this.#rows.some((row) => row.qualifiers.reference);
    if (references && !(await this.#sweep([{ by: 'derived', subject: '' }]))) return false;
    return this.#sweep([...this.#cohorts].map((subject) => ({ by: 'cohort', subject })));
  }

  async #sweep(searches: readonly Search[]): Promise<boolean> {
    const { links } = this.#parts;
    for (const group of chunked(searches, PAGE)) {
      const firstPages = await links.search(group, FIRST_PAGE);
      const found = firstPages.flatMap((page, index) => page.map((listed) => this.#suspect(listed, group[index]!)));
      for (const suspects of chunked(found, PAGE)) if (!(await this.#remove(suspects))) return false;
      for (const [index, search] of group.entries()) {
        let page = firstPages[index]!;
        for (let size = FIRST_PAGE; page.length === size; size = PAGE) {
          [page = []] = await links.search([{ ...search, after: page.at(-1)!.cursor }], PAGE);
          if (!(await this.#remove(page.map((listed) => this.#suspect(listed, search))))) return false;
        }
      }
    }
    return true;
  }

  #suspect(listed: ListedEntry, search: Search): Suspect {
    if (search.by === 'cohort') return { listed, guilt: 'certain' };
    const links = search.by === 'tracker' ? [search.subject] : [];
    const isCovered = (value: unknown): boolean =>
      this.#index.some(listedCandidate(listed, links, value), listed.position, () => true);
    return { listed, guilt: isCovered(NO_VALUE) ? 'certain' : isCovered(ANY_VALUE) ? 'possible' : 'none' };
  }

  async #remove(found: readonly Suspect[]): Promise<boolean> {
    const { tiers, links } = this.#parts;
    const suspects = found.filter(({ guilt }) => guilt !== 'none');
    this.spared += found.length - suspects.length;
    const gone = new Set(suspects.filter(({ guilt }) => guilt === 'certain').map(({ listed }) => listed));
    for (const tier of suspects.length > 0 ? tiers.shared : []) {
      // A store may hold another write than the one listed, older or newer.
      const stored = await this.#inspect(
        tier,
        suspects.map(({ listed }) => listed.slot),
      );
      if (stored === 'failed') return false;
      const dead = stored.filter((entry, index): entry is Entry => {
        const { listed } = suspects[index]!;
        if (entry === undefined) return false;
        const isListed = entry.id === listed.id;
        if (!((isListed && gone.has(listed)) || this.#isDead(entry))) return false;
        if (isListed) gone.add(listed);
        return true;
      });
      if (dead.length > 0 && !(await tier.delete(dead))) return false;
    }
    for (const { cohortId } of gone) if (cohortId !== undefined) this.#cohorts.add(cohortId);
    if (gone.size > 0) await links.unlink([...gone]);
    return this.#proceed();
  }

  /** Reads a value only where a row's `value` or `text` decides. */
  async #inspect(tier: SharedTier, slots: readonly string[]): ReturnType<SharedTier['inspect']> {
    const entries = await tier.inspectHeaders(slots);
    if (entries === 'failed') return entries;
    const undecided = [...entries.keys()].filter((index) => {
      const entry = entries[index];
      return entry !== undefined && this.#isDead(entry) && !this.#isDead({ ...entry, value: NO_VALUE });
    });
    const whole = await tier.inspect(undecided.map((index) => slots[index]!));
    if (whole === 'failed') return whole;
    for (const [n, index] of undecided.entries()) entries[index] = whole[n];
    return entries;
  }

  #isDead(entry: Entry): boolean {
    return entry.epoch !== this.#turn.epoch || this.#index.some(entry, entry.position, () => true);
  }
}

interface Suspect {
  readonly listed: ListedEntry;
  /** `'possible'`: only the stored entry can tell. */
  readonly guilt: 'certain' | 'possible' | 'none';
}

function searchFor(row: LogRow): Search {
  const { kind, subject } = row;
  return kind === 'pattern' ? { by: 'prefix', subject: filterOf(row).prefix } : { by: kind, subject };
}
