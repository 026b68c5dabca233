import type { IncomingHttpHeaders } from 'node:http';
import { isIP, isIPv6 } from 'node:net';
import { Refusal } from './refusal.js';

const LOOPBACK = ['localhost', '127.0.0.1', '[::1]'];
const AUTHORITY = /^(\[[\da-f:.]+\]|[\w.-]+)(?::\d{1,5})?$/i;

const bracketed = (host: string): string => (isIPv6(host) ? `[${host}]` : host);
const isEveryAddress = (host: string): boolean => host === '0.0.0.0' || host === '::';
const nameIn = (authority: string): string | undefined => AUTHORITY.exec(authority)?.[1]?.toLowerCase();

export function isLoopback(host: string): boolean {
  return LOOPBACK.includes(bracketed(host));
}

/** How a browser on this machine reaches a server that listens on `host`. */
export function linkHost(host: string): string {
  return isEveryAddress(host) ? '127.0.0.1' : bracketed(host);
}

/** Tells the console's own pages, and scripts, from the pages of other sites. */
export class Site {
  readonly #names = new Set(LOOPBACK);
  readonly #anyAddress: boolean;

  constructor(host: string, allowedHosts: readonly string[]) {
    for (const given of [host, ...allowedHosts]) {
      const name = nameIn(bracketed(given));
      if (name === undefined) throw new TypeError(`${JSON.stringify(given)} is not a host name or an address`);
      this.#names.add(name);
    }
    this.#anyAddress = isEveryAddress(host);
  }

  /** A page that has pointed its own DNS name here still sends that name. The port may be a tunnel's. */
  checkHost({ host = '' }: IncomingHttpHeaders): void {
    const name = nameIn(host) ?? '';
    if (this.#names.has(name) || (this.#anyAddress && isIP(name.replace(/^\[|\]$/g, '')) !== 0)) return;
    throw new Refusal('wrong-host', 'The console does not answer to this host name. Allow it with --allow-host');
  }

  /** Browsers say where a request comes from, and no page can change that. Scripts send neither header. */
  checkOrigin({ host = '', origin, 'sec-fetch-site': relation }: IncomingHttpHeaders): void {
    const own = ['http', 'https'].map((scheme) => `${scheme}://${host.toLowerCase()}`);
    const foreignOrigin = origin !== undefined && !own.includes(origin);
    const foreignSite = relation !== undefined && relation !== 'same-origin' && relation !== 'none';
    if (foreignOrigin || foreignSite) throw new Refusal('cross-site', 'The console takes no requests from other sites');
  }
}
