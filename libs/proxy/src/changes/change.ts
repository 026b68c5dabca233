import type { IncomingMessage } from 'node:http';
import { posix } from 'node:path';
import {
  attempt,
  describe,
  exceedsBytes,
  integrationOf,
  type Integration,
  type KeyTracker,
  LIMITS,
  messageOf,
  RegistryUnavailableError,
} from '@keytracker/core';
import { type Firing, type RuleEngine, UNREAD_BODY } from '@keytracker/rules';
import { type Exchange, hasBody, isChange } from '../messages/exchange.js';
import { INVALIDATE_HEADER } from '../messages/headers.js';
import type { Definitions } from '../trackers/definitions.js';
import { headerText, parseTags } from '../trackers/tag-list.js';
import { readRuleBody } from './rule-body.js';

type Destination = Parameters<Integration['invalidate']>[0];

export interface ChangeParts {
  readonly cache: KeyTracker;
  readonly rules: RuleEngine;
  readonly definitions: Pick<Definitions, 'idsOf'>;
}

/** What one request makes obsolete: by rules, by the origin's word, and by HTTP's own rule. No method rejects. */
export class Change {
  readonly #parts: ChangeParts;
  readonly #exchange: Exchange;
  /** As it was sent, and as the origin may take it. */
  readonly #urls: readonly string[];
  readonly #seen: { body?: unknown }[] = [];
  readonly #firings: Firing[] = [];
  #hasUnreadBody = false;
  /** The origin was still sending at the last delivery, and so may have changed more since. */
  #wasUnfinished = false;

  constructor(parts: ChangeParts, exchange: Exchange) {
    const { method, headers, socket } = exchange.request;
    this.#parts = parts;
    this.#exchange = exchange;
    this.#urls = spellingsOf(exchange.url);
    for (const url of this.#urls) {
      const seen = { method, url, headers, ip: socket.remoteAddress, body: undefined };
      const firing = parts.rules.firingFor(seen);
      if (firing === undefined) continue;
      this.#seen.push(seen);
      this.#firings.push(firing);
    }
  }

  get firesRules(): boolean {
    return this.#firings.length > 0;
  }

  /** Known before the origin has answered. */
  get isExpected(): boolean {
    return this.firesRules || isChange(this.#exchange.request);
  }

  /** Before the origin is asked, so that nothing old stays where the proxy dies in between. */
  async begin(): Promise<void> {
    if (this.#firings.some(({ readsBody }) => readsBody) && hasBody(this.#exchange.request)) {
      const body = await readRuleBody(this.#exchange);
      this.#hasUnreadBody = body === UNREAD_BODY;
      if (!this.#hasUnreadBody) this.#noteBody(body);
    }
    await this.#fire();
  }

  /** Without an `answer`, the origin has failed, and may have made the change first. */
  async answered(answer: IncomingMessage | undefined): Promise<void> {
    const status = answer?.statusCode ?? 0;
    // Rules then fire widely, which a request that the origin refused must not be able to cause.
    if (this.#hasUnreadBody && (status < 400 || status >= 500)) this.#noteBody(UNREAD_BODY);
    this.#wasUnfinished = answer?.complete === false;
    const urls = isChange(this.#exchange.request) && status < 400 ? this.#urlsChanged(answer) : [];
    const own = urls.map((key) => ({ key, apps: this.#parts.cache.app }));
    await this.#deliver([...own, ...this.#declared(answer?.headers[INVALIDATE_HEADER])], true);
  }

  async ended({ headers, trailers }: IncomingMessage): Promise<void> {
    const again = this.#wasUnfinished ? this.#declared(headers[INVALIDATE_HEADER]) : [];
    await this.#deliver([...again, ...this.#declared(trailers[INVALIDATE_HEADER])], this.#wasUnfinished);
  }

  #noteBody(body: unknown): void {
    for (const seen of this.#seen) seen.body = body;
  }

  #fire(): Promise<unknown> {
    return Promise.all(this.#firings.map((firing) => firing.fire()));
  }

  /** As RFC 9111 has it: the request's own, and those on the same host that the answer points to. */
  #urlsChanged(answer: IncomingMessage | undefined): string[] {
    const { url, headers } = this.#exchange;
    const base = attempt(() => new URL(`http://${headers['host'] ?? 'host'}${url}`));
    const named = [answer?.headers.location, answer?.headers['content-location']].flatMap((location) => {
      const target = location === undefined ? undefined : attempt(() => new URL(headerText(location), base));
      return target !== undefined && target.host === base?.host ? [target.pathname + target.search] : [];
    });
    return [...new Set([...this.#urls, ...named])].filter((key) => !exceedsBytes(key, LIMITS.keyBytes));
  }

  #declared(header: string | string[] | undefined): Destination[] {
    if (header === undefined) return [];
    const { cache, definitions } = this.#parts;
    const { tags, rest } = parseTags(headerText(String(header)));
    const named = [...new Set(tags.flatMap((tag) => definitions.idsOf(tag)))].map((trackerId) => ({ trackerId }));
    if (rest === '') return named;
    this.#warn(`KeyTracker-Invalidate cannot be read from ${describe(rest)} on, so all of ${cache.app} is invalidated`);
    return [...named, { pattern: '*', apps: cache.app }];
  }

  async #deliver(destinations: readonly Destination[], withRules: boolean): Promise<void> {
    const { cache } = this.#parts;
    const { request, url } = this.#exchange;
    const invalidate = async (destination: Destination): Promise<void> => {
      // Without the query, which may hold secrets.
      const reason = `${request.method} ${url.split('?', 1)[0]}`;
      try {
        await cache.run(() => integrationOf(cache).invalidate({ ...destination, reason }));
      } catch (error) {
        const fate = error instanceof RegistryUnavailableError ? 'will be retried' : 'is lost';
        this.#warn(`An invalidation ${fate}: ${messageOf(error)}`);
      }
    };
    await Promise.all([withRules ? this.#fire() : undefined, ...destinations.map(invalidate)]);
  }

  #warn(message: string): void {
    integrationOf(this.#parts.cache).emit({ type: 'warning', message });
  }
}

/** Many servers take `//books/12` and `/x/../books/12` for `/books/12`. */
function spellingsOf(url: string): string[] {
  if (!/\/[/.]/.test(url)) return [url];
  const [path] = url.split('?', 1) as [string];
  return [...new Set([url, posix.normalize(path) + url.slice(path.length)])];
}
