import type { Entry } from '../entries/entry.js';
import type { ClaimBoard } from '../stores/store.js';
import { sleep } from '../support/time.js';
import { Claim, NOTHING_STORED } from './claim.js';
import type { FillRequest } from './fill.js';
import { WaitingRoom } from './waiting-room.js';

/** For a holder that lives, and whose fill goes on and on. */
const LONGEST_WAIT_MS = 15_000;
/** One that may die, and one that takes over. */
const MOST_HOLDERS = 2;
const FIRST_PAUSE_MS = 4;
const LONGEST_PAUSE_MS = 50;

/** An ordinary lookup: the entry that a read would be served now, if any. */
export type Look = () => Promise<Entry | undefined>;

/** `'stored'`: another process has filled the slot. Otherwise the caller is to fill it, with a claim or without. */
export type Turn = 'stored' | Claim | undefined;

interface Place {
  turn: Turn;
}

/** Lets one of an app's processes fill a slot while the others wait. This process's callers wait together. */
export class FleetTurns {
  readonly #board: ClaimBoard;
  readonly #rooms = new Map<string, WaitingRoom<Place>>();

  constructor(board: ClaimBoard) {
    this.#board = board;
  }

  /** A caller that is given a claim must end it. */
  async awaitTurn(request: FillRequest, look: Look): Promise<Turn> {
    const { slot } = request.address;
    let room = this.#rooms.get(slot);
    if (room === undefined) {
      const opened: WaitingRoom<Place> = new WaitingRoom(LONGEST_WAIT_MS, (place) => opened.wake([place]));
      this.#rooms.set(slot, (room = opened));
      void this.#serve(slot, opened, look);
    }
    const place: Place = { turn: undefined };
    await room.wait(place, request);
    return place.turn;
  }

  async #serve(slot: string, room: WaitingRoom<Place>, look: Look): Promise<void> {
    const turn = await this.#contend(slot, room, () => look().then(Boolean, () => false));
    this.#rooms.delete(slot);
    const places = room.callers;
    if (turn === 'stored') for (const place of places) place.turn = turn;
    else if (places[0] !== undefined) places[0].turn = turn;
    else turn?.release();
    room.wake();
  }

  async #contend(slot: string, room: WaitingRoom<Place>, isStored: () => Promise<boolean>): Promise<Turn> {
    for (let holders = 0; holders < MOST_HOLDERS; holders++) {
      const claim = new Claim(this.#board, slot);
      const taken = await claim.take();
      if (taken === 'failed') return undefined;
      const mayTakeOver = taken || (await this.#outwait(slot, room));
      // Also with the claim: its last holder may have finished between this process's miss and now.
      if (await isStored()) {
        claim.release();
        return 'stored';
      }
      if (taken) return claim;
      if (!mayTakeOver) break;
    }
    return undefined;
  }

  /** Waits while the present holder has the claim. Whether it is worth trying for the claim again. */
  async #outwait(slot: string, room: WaitingRoom<Place>): Promise<boolean> {
    let first: string | undefined;
    for (let pause = FIRST_PAUSE_MS; room.size > 0; pause = Math.min(pause * 1.5, LONGEST_PAUSE_MS)) {
      const read = await this.#board.read(slot);
      if (read === 'failed' || read.holder === NOTHING_STORED) return false;
      if (read.holder === undefined || read.holder !== (first ??= read.holder)) return true;
      await sleep(pause);
    }
    return false;
  }
}
