import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { Refusal } from './refusal.js';

const SHORTEST_EXPOSED = 16;

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** It travels only in `Authorization`. No browser adds that header by itself, as it would add a cookie. */
export class Token {
  readonly text: string;
  readonly #digest: Buffer;

  constructor(given: string | undefined, { exposed }: { exposed: boolean }) {
    this.text = given ?? randomBytes(24).toString('base64url');
    if (!/^[!-~]{1,512}$/.test(this.text)) {
      throw new TypeError("The console's token must be 1 to 512 printable ASCII characters, without spaces");
    }
    if (exposed && this.text.length < SHORTEST_EXPOSED) {
      throw new TypeError(
        `A console that other machines reach needs a token of ${SHORTEST_EXPOSED} characters or more`,
      );
    }
    this.#digest = digest(this.text);
  }

  check(authorization: string | undefined): void {
    const offered = /^Bearer +(\S+)$/i.exec(authorization ?? '')?.[1];
    // Digests have one length, so the time taken tells nothing of the token, not even how long it is.
    if (offered !== undefined && timingSafeEqual(digest(offered), this.#digest)) return;
    const message = offered === undefined ? 'Send the token as "Authorization: Bearer <token>"' : 'The token is wrong';
    throw new Refusal('unauthorized', message, { 'WWW-Authenticate': 'Bearer' });
  }
}
