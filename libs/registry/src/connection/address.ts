import { ConfigurationError } from '@keytracker/core';
import pg from 'pg';
import type { PgPool } from '../registry-options.js';

/** A server to connect to, and how messages may speak of it. */
export interface ServerAddress {
  readonly config: pg.ClientConfig;
  /** The user's own pool, which is used and never ended. */
  readonly pool: pg.Pool | undefined;
  /** `host:port/database`. */
  readonly label: string;
  readonly password: string | undefined;
}

/** `option` names the setting in errors, which never repeat the URL: it may hold a password. */
export function toServerAddress(source: string | PgPool, option: string): ServerAddress {
  if (typeof source === 'string') return describeServer({ connectionString: checkUrl(source.trim(), option) }, option);
  const pool = source as pg.Pool | null;
  if (typeof pool?.connect !== 'function' || typeof pool.totalCount !== 'number') {
    throw new ConfigurationError(`${option} must be a postgres:// URL or a pg.Pool`);
  }
  // The pool hides its password from a spread.
  return { ...describeServer({ ...pool.options, password: pool.options.password }, option), pool };
}

function checkUrl(url: string, option: string): string {
  const [, rest] = /^postgres(?:ql)?:\/\/(.*)$/s.exec(url) ?? [];
  if (rest === undefined) throw new ConfigurationError(`${option} must be a URL that starts with postgres://`);
  // Read as it stands, such a URL would put a part of its password where the host belongs, and so into messages.
  if (/^[^/?#]*(?:[?#][^=]*@|\/[^?]*@)/.test(rest)) throw invalidUrl(option);
  return url;
}

function describeServer(config: pg.ClientConfig, option: string): ServerAddress {
  try {
    const { host, port, database, password } = new pg.Client(config);
    const secret = typeof password === 'string' && password !== '' ? password : undefined;
    return { config, pool: undefined, label: `${host}:${port}/${database}`, password: secret };
  } catch (error) {
    const { code, path } = error as NodeJS.ErrnoException;
    if (path !== undefined)
      throw new ConfigurationError(`${option} names a file that cannot be read: ${path} (${code})`);
    throw invalidUrl(option);
  }
}

function invalidUrl(option: string): ConfigurationError {
  return new ConfigurationError(
    `${option} is not a valid URL. It looks like postgres://user:password@host:5432/database, ` +
      'with any / ? # @ or % in the password percent-encoded',
  );
}
