import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { ConfigurationError, messageOf } from '@keytracker/core';
import type { Operations } from '@keytracker/operations';
import { loadAssets } from './http/assets.js';
import { createHandler } from './http/handler.js';
import { isLoopback, linkHost, Site } from './http/site.js';
import { Token } from './http/token.js';

const DEFAULT_PORT = 7420;
const CLOSE_GRACE_MS = 5_000;

export interface ConsoleOptions {
  /** The caller closes it. */
  operations: Operations;
  /** Default: `127.0.0.1`. */
  host?: string;
  /** 0 takes a free one. Default: 7420. */
  port?: number;
  /** Default: a random one. */
  token?: string;
  readOnly?: boolean;
  /** Further names by which it is reached, as behind a proxy. */
  allowedHosts?: readonly string[];
  /** The directory of the built pages. Default: the package's. */
  assets?: URL;
}

export interface RunningConsole {
  /** The link to print. It carries a generated token in its fragment, and never a token that was given. */
  url: string;
  token: string;
  /** Requests that are under way get a few seconds to end. */
  close(): Promise<void>;
}

export async function startConsole(options: ConsoleOptions): Promise<RunningConsole> {
  const { operations, host = '127.0.0.1', port = DEFAULT_PORT, readOnly = false, allowedHosts = [] } = options;
  if (!Number.isInteger(port) || port < 0 || port > 65_535) {
    throw new TypeError(`The console's port must be a whole number from 0 to 65535; got ${port}`);
  }
  const site = new Site(host, allowedHosts);
  const token = new Token(options.token, { exposed: !isLoopback(host) || allowedHosts.length > 0 });
  const assets = await loadAssets(options.assets ?? new URL('../public/', import.meta.url));

  const server = createServer(
    // The longest key, percent-encoded in a query, takes 24 KiB.
    { maxHeaderSize: 64 * 1024, headersTimeout: 10_000, requestTimeout: 30_000, connectionsCheckingInterval: 2_000 },
    createHandler({ operations, readOnly, site, token, assets }),
  );
  server.maxConnections = 256;
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const cause = (error as NodeJS.ErrnoException).code === 'EADDRINUSE' ? 'the port is in use' : messageOf(error);
    throw new ConfigurationError(`The console cannot listen on ${host}, port ${port}: ${cause}`);
  }

  const fragment = options.token === undefined ? `#token=${token.text}` : '';
  let closed: Promise<void> | undefined;
  return {
    url: `http://${linkHost(host)}:${(server.address() as AddressInfo).port}/${fragment}`,
    token: token.text,
    close: () => (closed ??= close(server)),
  };
}

async function close(server: Server): Promise<void> {
  // `close` ends only the connections that are idle at that moment.
  const idle = setInterval(() => server.closeIdleConnections(), 50);
  const force = setTimeout(() => server.closeAllConnections(), CLOSE_GRACE_MS);
  await new Promise((resolve) => server.close(resolve));
  clearInterval(idle);
  clearTimeout(force);
}
