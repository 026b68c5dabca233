import type { IncomingMessage, ServerResponse } from 'node:http';
import {
  checkOptionNames,
  currentFrame,
  describe,
  type Frame,
  type Integration,
  integrationOf,
  type KeyTracker,
  messageOf,
  toChoice,
  toCount,
} from '@keytracker/core';
import { formatTrackers, LONGEST_HEADER, TRACKERS_HEADER } from '../trackers-header.js';
import { beforeHead } from './before-head.js';
import { addCdnTags, CDN_SEPARATORS, type CdnHeader, keepFromCdn } from './cdn-headers.js';
import { roomForHeader } from './header-room.js';

export interface ExposeOptions {
  /**
   * Names each response's trackers and stamp in `KeyTracker-Trackers`. Their arguments are readable, so pass a
   * function of Node's request where only some callers may see them. Shared caches may not keep what those get.
   */
  trackers?: boolean | ((request: IncomingMessage) => boolean);
  /** Gives each response's trackers as tags: `'Surrogate-Key'` for Fastly, `'Cache-Tag'` for Cloudflare. */
  cdn?: 'Surrogate-Key' | 'Cache-Tag';
  /**
   * The longest value of each header, up to 16,384. A response that needs more is not cached. By default, all of a
   * response's headers together stay within the 4 KiB that nginx takes.
   */
  maxBytes?: number;
}

/** A client of version 0.1 hears of everything, and has neither of these. */
type EveryVersion = Pick<Integration, 'lineageOf' | 'emit'> & Partial<Pick<Integration, 'follow' | 'keepStampFresh'>>;

/** Tells the caches in front of a server what each response was built from. */
export class Exposure {
  /** Until it resolves, no response may be kept by a CDN. `undefined` afterwards. */
  starting: Promise<void> | undefined;
  readonly #integration: EveryVersion;
  readonly #trackers: NonNullable<ExposeOptions['trackers']>;
  readonly #cdn: CdnHeader | undefined;
  readonly #maxBytes: number | undefined;
  #warned = false;

  constructor(cache: KeyTracker, options: ExposeOptions, owner: string) {
    checkOptionNames(options, ['trackers', 'cdn', 'maxBytes'], owner);
    const { trackers = false, cdn, maxBytes } = options;
    if (typeof trackers !== 'boolean' && typeof trackers !== 'function') {
      throw new TypeError(`${owner}: trackers must be true, false or a function; got ${describe(trackers)}`);
    }
    if (cdn !== undefined) toChoice(cdn, Object.keys(CDN_SEPARATORS), `${owner}: cdn`);
    if (maxBytes !== undefined && toCount(maxBytes, `${owner}: maxBytes`) > LONGEST_HEADER) {
      throw new TypeError(`${owner}: maxBytes must be at most 16,384`);
    }
    this.#integration = integrationOf(cache);
    this.#trackers = trackers;
    this.#cdn = cdn;
    this.#maxBytes = maxBytes;
    // A response cannot wait for a name to be registered, and a purge waits only for the processes that have it.
    if (cdn !== undefined) this.starting = this.#integration.follow?.('all').then(() => (this.starting = undefined));
  }

  /** Call it in the request's scope, before any middleware has wrapped the response. */
  watch(request: IncomingMessage, response: ServerResponse): void {
    if (this.#trackers === false && this.#cdn === undefined) return;
    const frame = currentFrame()!;
    // Routers change it.
    const url = request.url ?? '';
    beforeHead(response, () => this.#describe(frame, request, url, response));
  }

  #describe({ scope }: Frame, request: IncomingMessage, url: string, response: ServerResponse): void {
    const named = this.#namesTrackersTo(request);
    if (!named && this.#cdn === undefined) return;
    // Code that answers from outside the scope has made its tags outside it too.
    const lineage = currentFrame()?.scope === scope ? this.#integration.lineageOf(scope) : 'unknown';
    const room = (): number => this.#maxBytes ?? roomForHeader(url, response);
    if (named) {
      // A shared cache would show the header to callers that the function refuses.
      if (this.#trackers !== true) keepFromCdn(response);
      response.setHeader(TRACKERS_HEADER, formatTrackers(lineage, room()));
      // An old stamp would keep the caller from caching after an invalidation that this process has not heard of.
      if (typeof lineage !== 'string') void this.#integration.follow?.(lineage.tags.map(({ id }) => id));
      this.#integration.keepStampFresh?.();
    }
    if (this.#cdn === undefined) return;
    // A CDN has no stamps. The purge for an invalidation that overtook this response may have come and gone.
    const current = typeof lineage !== 'string' && lineage.isCurrent(url);
    if (!current || !addCdnTags(response, this.#cdn, lineage.tags, room())) keepFromCdn(response);
  }

  #namesTrackersTo(request: IncomingMessage): boolean {
    if (typeof this.#trackers === 'boolean') return this.#trackers;
    try {
      const answer: unknown = this.#trackers(request);
      if (typeof answer === 'boolean') return answer;
      Promise.resolve(answer).catch(() => undefined);
      throw new TypeError('it must return true or false');
    } catch (error) {
      const message = `A response went without its trackers, as the trackers option failed: ${describe(messageOf(error))}`;
      if (!this.#warned) this.#integration.emit({ type: 'warning', message });
      this.#warned = true;
      return false;
    }
  }
}
