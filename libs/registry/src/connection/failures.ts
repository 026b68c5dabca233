import { ConfigurationError, KeyTrackerError, messageOf, RegistryUnavailableError } from '@keytracker/core';
import type { ServerAddress } from './address.js';

const NETWORK_CAUSES: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was reset',
  ENOTFOUND: 'the host name was not found',
  EAI_AGAIN: 'the host name could not be looked up',
  EHOSTUNREACH: 'the host is unreachable',
  ENETUNREACH: 'the network is unreachable',
  ETIMEDOUT: 'the connection timed out',
};

/** A wrong password, a refused role, a missing database, a missing privilege. */
const CONFIGURATION_CODES = ['28P01', '28000', '3D000', '42501'];
/** A missing schema, table, function, column or row type. */
const MISSING_OBJECT_CODES = ['3F000', '42P01', '42883', '42703', '42704'];

/** The last two are the timeouts of the user's pool, which a busy event loop sets off too. */
const BROKEN_CONNECTION =
  /Connection terminated (?:unexpectedly|due to connection timeout)|timeout exceeded when trying/;

/** Node's codes for a certificate that fails its check. */
const CERTIFICATE_CODE = /CERT|^UNABLE_TO_|^INVALID_(?:CA|PURPOSE)$|^HOSTNAME_MISMATCH$/;
const CERTIFICATE_ADVICE =
  'Unlike psql, the pg driver checks the certificate and its host name under sslmode=require too. ' +
  "Connect by a name that it lists, and add sslrootcert=<your CA's file> to the URL";

const setupFaults = new WeakSet<object>();

/** For what only a person can put right. Clients ride it out like an outage: they start, and retry invalidations. */
export function setupFault(message: string, cause?: Error): RegistryUnavailableError {
  const error = new RegistryUnavailableError(message, cause && { cause });
  setupFaults.add(error);
  return error;
}

export function isSetupFault(error: unknown): boolean {
  return setupFaults.has(error as object);
}

/** The SQLSTATE or the system's code, of a driver's error or of one from `explain`. */
export function codeOf(error: unknown): string | undefined {
  const { code } = ((error instanceof KeyTrackerError ? error.cause : error) ?? {}) as { code?: unknown };
  return typeof code === 'string' ? code : undefined;
}

/** Whether the server itself refused the statement, and goes on. */
export function isAnswer(error: unknown): boolean {
  return /^(?!57P)[0-9][0-9A-Z]{4}$/.test(codeOf(error) ?? '');
}

export function isMissingObject(error: unknown): boolean {
  return MISSING_OBJECT_CODES.includes(codeOf(error) ?? '');
}

/** Whether the connection broke, so that another one may well work. */
export function isBrokenConnection(error: unknown): boolean {
  const code = codeOf(error) ?? '';
  return ['ECONNRESET', 'EPIPE', '57P01'].includes(code) || BROKEN_CONNECTION.test(messageOf(error));
}

/** Names the cause and the server, never the password. `role` is what the server is to us: `'registry'`. */
export function explain(error: unknown, server: ServerAddress, role: string): KeyTrackerError {
  if (error instanceof KeyTrackerError) return error;
  const code = codeOf(error);
  const known = NETWORK_CAUSES[code ?? ''];
  let reason = known === undefined ? messageOf(error) : `${known} (${code})`;
  if (/client password must be a/.test(reason)) reason = 'password authentication failed: no password was given';
  else if (server.password !== undefined && known === undefined) reason = hide(reason, server.password);
  // The driver's error can hold its client, and so the credentials.
  const cause = Object.assign(new Error(reason), { code });
  if (CONFIGURATION_CODES.includes(code ?? '') || /authentication failed|SASL/.test(reason)) {
    return new ConfigurationError(`The ${role} at ${server.label} refused access: ${reason}`, { cause });
  }
  if (CERTIFICATE_CODE.test(code ?? '')) {
    const problem = `failed the check of its TLS certificate: ${reason} (${code})`;
    return setupFault(`The ${role} at ${server.label} ${problem}. ${CERTIFICATE_ADVICE}`, cause);
  }
  if (reason.includes('does not support SSL')) {
    return setupFault(`The ${role} at ${server.label} offers no TLS. Turn it on there, or leave out sslmode`, cause);
  }
  return new RegistryUnavailableError(`The ${role} at ${server.label} is unavailable: ${reason}`, { cause });
}

/** Servers do not repeat a password, but a proxy might. A short one would only garble the words around it. */
function hide(text: string, password: string): string {
  return password.length < 6 || password === 'password' ? text : text.replaceAll(password, '***');
}
