import { unescape } from 'node:querystring';
import { toList } from '@keytracker/core';
import type { RuleRequest } from '../rule.js';
import { canonicalAddress } from './addresses.js';
import { type Capture, fromUrl, plain } from './capture.js';
import { Effort } from './effort.js';

type Pairs = ReadonlyMap<string, Capture[]>;

/** Stands for a body that could not be read, and so may hold anything. */
export const UNREAD_BODY = Symbol('unread body');

/** One look at a request. It reads each part once, and only if a rule asks for it. */
export class RequestView {
  readonly method: string;
  /** The path and query, as sent. */
  readonly url: string;
  readonly path: string;
  effort: Effort;
  readonly #request: RuleRequest;
  #ip: string | undefined;
  #headers: Pairs | undefined;
  #query: Pairs | undefined;
  #cookies: Pairs | undefined;
  #body: Map<string, Capture[] | undefined> | undefined;

  constructor(request: RuleRequest, effort = new Effort()) {
    this.effort = effort;
    this.#request = request;
    this.method = (request.method ?? 'GET').toUpperCase();
    // Routers also take a whole URL as the request's target, and drop a fragment.
    const url = (request.originalUrl ?? request.url ?? '/').replace(/^https?:\/\/[^/?#]*\/?/i, '/');
    this.url = url.split('#', 1)[0]!;
    this.path = this.url.split('?', 1)[0]!;
  }

  /** Empty where it is unknown or ill-formed. */
  get ip(): string {
    return (this.#ip ??= canonicalAddress(this.#request.ip ?? this.#request.socket?.remoteAddress ?? '') ?? '');
  }

  headers(name: string): Capture[] {
    this.#headers ??= byName(
      Object.entries(this.#request.headers ?? {}).flatMap(([given, values]) =>
        toList(values ?? []).map((value) => [given.toLowerCase(), plain(String(value))] as const),
      ),
    );
    return this.#headers.get(name.toLowerCase()) ?? [];
  }

  query(name: string): Capture[] {
    this.#query ??= byName(
      pairsIn(this.url.slice(this.path.length + 1), '&').map(([key, value]) => [
        fromUrl(key, 0).text,
        fromUrl(value, 0),
      ]),
    );
    return this.#query.get(name) ?? [];
  }

  cookies(name: string): Capture[] {
    this.#cookies ??= byName(
      this.headers('cookie')
        .flatMap(({ text }) => pairsIn(text, ';'))
        .map(([key, value]) => [key.trim(), plain(unescape(value.trim().replace(/^"(.*)"$/, '$1')))]),
    );
    return this.#cookies.get(name) ?? [];
  }

  /** `undefined` where the body is too dear to go through. */
  body(path: string): Capture[] | undefined {
    if (this.#request.body === UNREAD_BODY) return undefined;
    this.#body ??= new Map();
    if (!this.#body.has(path)) {
      const walk = { left: this.effort.allowance, found: [] };
      const { left } = walk;
      collectAt(this.#request.body, path, walk);
      this.effort.charge(left - walk.left);
      this.#body.set(path, walk.left < 0 ? undefined : walk.found);
    }
    return this.#body.get(path);
  }

  /** Begins another look: an upload's fields arrive only with its handler. */
  renew(): void {
    this.#body = this.#headers = undefined;
    this.effort = new Effort();
  }
}

function pairsIn(text: string, separator: string): [string, string][] {
  return text.split(separator).map((pair) => {
    const at = pair.indexOf('=');
    return at === -1 ? [pair, ''] : [pair.slice(0, at), pair.slice(at + 1)];
  });
}

function byName(pairs: readonly (readonly [string, Capture])[]): Pairs {
  const fields = new Map<string, Capture[]>();
  for (const [name, value] of pairs) if (fields.get(name)?.push(value) === undefined) fields.set(name, [value]);
  return fields;
}

/** A list stands for each of its items. A form may have a dot in a field's own name, which goes first. */
function collectAt(root: unknown, path: string | undefined, walk: { left: number; found: Capture[] }): void {
  for (const value of toList(root)) {
    if (--walk.left < 0) return;
    if (path === undefined) {
      if (['string', 'number', 'boolean', 'bigint'].includes(typeof value)) walk.found.push(plain(String(value)));
    } else if (typeof value === 'object' && value !== null) {
      const dot = Object.hasOwn(value, path) ? -1 : path.indexOf('.');
      const [name, rest] = dot === -1 ? [path, undefined] : [path.slice(0, dot), path.slice(dot + 1)];
      if (Object.hasOwn(value, name)) collectAt(Reflect.get(value, name), rest, walk);
    }
  }
}
