import { type Random, range } from '../borrowed.js';

export type Family = 'number' | 'text' | 'uuid';

export interface Column {
  readonly name: string;
  readonly family: Family;
  /** Equal values look alike, so it can be an output: which of `1.0` and `1.00` a DISTINCT keeps is left open. */
  readonly exact: boolean;
}

export interface Statement {
  readonly text: string;
  readonly values: unknown[];
}

/** Few, so that joins match and writes hit what was read. */
export const IDS = 8;

const TEXTS = ['a', 'A', 'b', 'b ', '', "o'k", 'é', '1', `${'x'.repeat(200)}1`, `${'x'.repeat(200)}2`];
const UUIDS = range(5).map((index) => `a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a1${index}`);

/** Writes the values of one statement, as literals or as parameters, in the many ways that mean the same. */
export class Values {
  readonly params: unknown[] = [];
  readonly #random: Random;
  readonly #inlines: number;
  readonly #families: (Family | undefined)[] = [];

  constructor(random: Random) {
    this.#random = random;
    this.#inlines = random.pick([0, 0.3, 1]);
  }

  /** For a comparison. */
  sought(family: Family): string {
    const random = this.#random;
    const earlier = this.#families.indexOf(family);
    if (earlier >= 0 && random.chance(0.1)) return `$${earlier + 1}`;
    if (family === 'number' && random.chance(0.08)) {
      return random.pick(['1.5', '1.50', '2.0', '2.4::int', '3e0', "'0x2'", '2::real', '1 + 1', "' 4'"]);
    }
    const casts = {
      number: ['int', 'bigint', 'numeric'],
      text: ['text', 'varchar', 'varchar(1)', 'char(2)'],
      uuid: ['uuid'],
    };
    const value = this.#written(random.chance(0.03) ? null : this.#any(family), family);
    return random.chance(0.15) ? `${value}::${random.pick(casts[family])}` : value;
  }

  /** For `= any(...)`. */
  list(family: Family): string {
    const items = range(this.#random.below(4));
    if (items.length > 0 && this.#random.chance(0.3)) return `array[${items.map(() => this.sought(family)).join()}]`;
    return this.#param(
      items.map(() => this.#any(family)),
      undefined,
    );
  }

  /** For a write. */
  stored({ name, family, exact }: Column): string {
    if (name !== 'id' && this.#random.chance(0.12)) return 'null';
    if (family === 'number' && !exact && this.#random.chance(0.4)) return this.#random.pick(['1.5', '1.500', '2.00']);
    return this.#written(this.#any(family), undefined);
  }

  #any(family: Family): string | number {
    const random = this.#random;
    if (family === 'text') return random.pick(TEXTS);
    if (family === 'uuid') return random.chance(0.2) ? random.pick(UUIDS).toUpperCase() : random.pick(UUIDS);
    const number = 1 + random.below(IDS);
    return random.chance(0.15) ? `0${number}` : number;
  }

  #written(value: string | number | null, family: Family | undefined): string {
    if (!this.#random.chance(this.#inlines)) return this.#param(value, family);
    return typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : String(value);
  }

  #param(value: unknown, family: Family | undefined): string {
    this.#families.push(family);
    return `$${this.params.push(value)}`;
  }
}
