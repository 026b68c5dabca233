import { messageOf } from '@keytracker/core';
import { UNREAD_BODY } from '../matching/request-view.js';
import type { RuleRequest } from '../rule.js';
import type { Firing, FiringParts } from './firing.js';

const MOST_REQUESTS = 10_000;
const READING = /^(?:GET|HEAD|OPTIONS)$/i;

/** The change requests that a process serves before it has read the registry's rules. Those fire once they are read. */
export class EarlyChanges {
  readonly #parts: Pick<FiringParts, 'cache' | 'client'>;
  readonly #firingFor: (request: RuleRequest) => Firing | undefined;
  /** `undefined` from then on. */
  #waiting: Set<() => Promise<void> | undefined> | undefined = new Set();
  #overflowed = false;

  /** `firingFor` goes by the registry's rules alone. */
  constructor(parts: Pick<FiringParts, 'cache' | 'client'>, firingFor: (request: RuleRequest) => Firing | undefined) {
    this.#parts = parts;
    this.#firingFor = firingFor;
  }

  /** `own`, which goes by the rules in the code, together with those that are yet to be read. */
  around(request: RuleRequest, own: Firing | undefined): Firing | undefined {
    if (this.#waiting === undefined || READING.test(request.method ?? 'GET')) return own;
    const fireStored = this.#keep(request);
    const fire = async (): Promise<void> => {
      if (this.#waiting !== undefined && this.#waiting.size >= MOST_REQUESTS) this.#overflowed = true;
      else this.#waiting?.add(fireStored);
      await Promise.all([own?.fire(), this.#waiting === undefined ? fireStored() : undefined]);
    };
    return { readsBody: own?.readsBody ?? false, fire };
  }

  /** Call it once the registry's rules are read. Never rejects. */
  async catchUp(): Promise<void> {
    const waiting = this.#waiting;
    if (waiting === undefined) return;
    this.#waiting = undefined;
    await Promise.all([...waiting].map(async (fire) => fire()));
    if (!this.#overflowed) return;
    const { cache, client } = this.#parts;
    const warn = (message: string): void => client.emit({ type: 'warning', message });
    warn(`More than 10,000 changes came before the registry's rules were read, so all of ${cache.app} is invalidated`);
    await client.invalidate({ pattern: '*', apps: cache.app }).catch((error: unknown) => warn(messageOf(error)));
  }

  /** Without its body, or the waiting requests would fill the heap. */
  #keep({ method, originalUrl, url, headers, ip, socket }: RuleRequest): () => Promise<void> | undefined {
    const kept = { method, url: originalUrl ?? url, headers, ip: ip ?? socket?.remoteAddress, body: UNREAD_BODY };
    let firing: Firing | undefined;
    return () => (firing ??= this.#firingFor(kept))?.fire();
  }
}
