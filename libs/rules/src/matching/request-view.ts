import { unescape } from 'node:querystring';
import { toList } from '@keytracker/core';
import type { RuleRequest } from '../rule.js';
import { canonicalAddress } from './addresses.js';
import { type Capture, fromUrl, plain } from './capture.js';

type Pairs = readonly (readonly [string, Capture])[];

/** Reads each part of a request once, and only if a rule asks for it. */
export class RequestView {
  readonly method: string;
  /** The path and query, as sent. */
  readonly url: string;
  readonly path: string;
  readonly #request: RuleRequest;
  #ip: string | undefined;
  #query: Pairs | undefined;
  #cookies: Pairs | undefined;

  constructor(request: RuleRequest) {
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
    const wanted = name.toLowerCase();
    return Object.entries(this.#request.headers ?? {})
      .flatMap(([given, value]) => (given.toLowerCase() === wanted ? toList(value ?? []) : []))
      .map((value) => plain(String(value)));
  }

  query(name: string): Capture[] {
    this.#query ??= pairsIn(this.url.slice(this.path.length + 1), '&').map(([key, value]) => [
      fromUrl(key, 0).text,
      fromUrl(value, 0),
    ]);
    return valuesOf(this.#query, name);
  }

  cookies(name: string): Capture[] {
    this.#cookies ??= this.headers('cookie')
      .flatMap(({ text }) => pairsIn(text, ';'))
      .map(([key, value]) => [key.trim(), plain(unescape(value.trim().replace(/^"(.*)"$/, '$1')))]);
    return valuesOf(this.#cookies, name);
  }

  /** Never remembered: an upload's fields arrive only with its handler. */
  body(path: string): Capture[] {
    return valuesAt(this.#request.body, path).map(plain);
  }
}

function pairsIn(text: string, separator: string): [string, string][] {
  return text.split(separator).map((pair) => {
    const at = pair.indexOf('=');
    return at === -1 ? [pair, ''] : [pair.slice(0, at), pair.slice(at + 1)];
  });
}

function valuesOf(pairs: Pairs, name: string): Capture[] {
  return pairs.filter(([key]) => key === name).map(([, value]) => value);
}

/** A list stands for each of its items. A form may have a dot in a field's own name, which goes first. */
function valuesAt(root: unknown, path: string | undefined): string[] {
  return toList(root).flatMap((value: unknown) => {
    if (path === undefined)
      return ['string', 'number', 'boolean', 'bigint'].includes(typeof value) ? String(value) : [];
    if (typeof value !== 'object' || value === null) return [];
    const dot = Object.hasOwn(value, path) ? -1 : path.indexOf('.');
    const [name, rest] = dot === -1 ? [path, undefined] : [path.slice(0, dot), path.slice(dot + 1)];
    return Object.hasOwn(value, name) ? valuesAt(Reflect.get(value, name), rest) : [];
  });
}
