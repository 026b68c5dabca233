import { LARGEST_BODY } from './stored-response.js';

const MOST_BYTES_AT_ONCE = 256 * 1024 * 1024;
let bytesHeld = 0;

/** Keeps a body as it streams by, until it proves too large. */
export class Recording {
  #parts: Buffer[] | undefined = [];
  #length = 0;

  /** `false` once it has given up. */
  take(part: Buffer): boolean {
    if (this.#length + part.length > LARGEST_BODY || bytesHeld + part.length > MOST_BYTES_AT_ONCE) this.drop();
    if (this.#parts === undefined) return false;
    this.#parts.push(part);
    this.#length += part.length;
    bytesHeld += part.length;
    return true;
  }

  body(): Buffer | undefined {
    return this.#parts && Buffer.concat(this.#parts);
  }

  drop(): void {
    bytesHeld -= this.#length;
    this.#length = 0;
    this.#parts = undefined;
  }
}
