import type { Provenance } from '../entries/entry.js';
import { nameOf } from '../trackers/tracker-id.js';

/** Stands for every name. */
const ALL = '*';
const MOST_NAMES = 500;
const PLAIN_NAME = /^[\p{L}\p{N}_.:/@-]{1,128}$/u;

/** The trackers that something follows, itself or through what it was built from. */
export type Followed = Pick<Provenance, 'links' | 'sources'>;

/** Needs every name, since its sources may have any. */
export const EVERY_TRACKER: Followed = { links: [], sources: 'many' };

/**
 * The names of the trackers whose invalidations reach this process. A name is wanted, then committed to the registry,
 * then heard: a later read has brought its earlier rows. Until then the process knows nothing of it. None is dropped.
 */
export class Interests {
  /** The heard ones come first, then the committed ones. */
  readonly names: string[] = [];
  committed = 0;
  heard = 0;
  /** No name's floor is higher. */
  highestFloor = 0;
  readonly #places = new Map<string, number>();
  /** By place: the window has that name's rows after this position. */
  #floors: number[] = [];

  get isLearning(): boolean {
    return this.heard < this.names.length;
  }

  want({ links, sources }: Followed): void {
    if (sources === 'many') return this.#add(ALL);
    for (const id of [...links, ...sources.links]) this.#add(nameOf(id));
  }

  /** `heard` may be an earlier count, to ask about that moment. */
  hears({ links, sources }: Followed, heard: number = this.heard): boolean {
    if (this.#has(ALL, heard)) return true;
    return sources !== 'many' && this.#hasAll(links, heard) && this.#hasAll(sources.links, heard);
  }

  /** The next committed name is heard from now on. */
  learn(floor: number): void {
    this.#floors[this.heard++] = floor;
    this.highestFloor = Math.max(this.highestFloor, floor);
  }

  /** Of something that it `hears`. */
  floorOf({ links, sources }: Followed): number {
    if (sources === 'many') return this.highestFloor;
    const floorOf = (id: string): number => this.#floors[this.#places.get(nameOf(id)) ?? this.#places.get(ALL)!] ?? 0;
    return [...links, ...sources.links].reduce((floor, id) => Math.max(floor, floorOf(id)), 0);
  }

  /** The log was read from its start, for all the heard names at once. */
  forgetFloors(): void {
    this.#floors = [];
    this.highestFloor = 0;
  }

  #hasAll(ids: readonly string[], heard: number): boolean {
    for (const id of ids) if (!this.#has(nameOf(id), heard)) return false;
    return true;
  }

  #has(name: string, heard: number): boolean {
    return (this.#places.get(name) ?? Infinity) < heard;
  }

  #add(name: string): void {
    if (this.#places.has(name) || this.#places.has(ALL)) return;
    const added = this.names.length < MOST_NAMES && PLAIN_NAME.test(name) ? name : ALL;
    this.#places.set(added, this.names.push(added) - 1);
  }
}
