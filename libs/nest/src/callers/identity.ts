import type { TLSSocket } from 'node:tls';
import { isIdentityHeader } from '@keytracker/http';
import type { FrameworkRequest } from '../http/platform.js';

/** Where guards and middleware usually leave the caller. Any other place counts once a handler reads it. */
export const IDENTITY_PROPERTIES = [
  'user',
  'userId',
  'currentUser',
  'auth',
  'account',
  'principal',
  'tenant',
  'tenantId',
];

/** They differ on every request, and are read for logs. */
const TRACING = /^(?:x[-_])?(?:amzn-|cloud-)?(?:request|req|correlation|trace|span)[-_]?(?:id|context|start)$/i;
const TRACING_HEADERS = /^(?:trace(?:parent|state)|baggage|b3|x-b3-.*|x-datadog-.*|sentry-trace|cf-ray|x-varnish)$/;

/** Names for one caller, where the others are for a group such as a tenant. */
const ONE_CALLER = /user(?![-_]?agent)|auth|principal|session|account|cookie|token|jwt|key\b|email/i;

export const NOBODY = 0;
export const GROUP = 1;
export const PERSON = 2;

/** How closely a header, a property or a value of the context tells who is calling, to judge by its name. */
export function closenessOf(name: string): number {
  if (ONE_CALLER.test(name)) return PERSON;
  return isIdentityHeader(name.toLowerCase().replace(/[^a-z]+/g, '-')) ? GROUP : NOBODY;
}

const NAMES_PERSON = new RegExp(
  '(?:^|-)(?:user|email|[a-z]*token|[a-z]*sess(?:ion)?|sid|(?:api|access)-?key|x-key|principal|cookie|' +
    'auth(?:orization|entication)?)(?:-?(?:[uo]?id|uuid|sub|info|login|name|address|key))?$|jwt',
);
const NAMES_GROUP = new RegExp(
  '(?:^|-)(?:tenant|account|org(?:ani[sz]ation)?|workspace|company|customer|consumer|client|identity|cert|secret)' +
    '(?:-?(?:id|uuid|name|slug|code|key|(?:sub)?domain|host|schema))?$',
);

/** How closely its value tells callers apart, which takes more than to be about them: many share a `userType`. */
export function closenessByValue(name: string): number {
  const words = name
    .replace(/(?<=[a-z])(?=[A-Z])|[^A-Za-z]+/g, '-')
    .replace(/-$/, '')
    .toLowerCase();
  return NAMES_PERSON.test(words) ? PERSON : NAMES_GROUP.test(words) ? GROUP : NOBODY;
}

/** These may be one person in one app, and a company in another. */
const PERSON_OR_GROUP = /customer|consumer|identity|client/i;

/** How closely a `vary` must tell callers apart to answer for what has this name, in a request of that closeness. */
export function closenessNeededFor(name: string, ofRequest: number): number {
  const closeness = closenessOf(name);
  return closeness === NOBODY || PERSON_OR_GROUP.test(name) ? Math.max(closeness, ofRequest) : closeness;
}

/** That of the request's closest sign of an identity. */
export function closenessOfRequest(request: FrameworkRequest): number {
  if (signOfIdentity(request) === undefined) return NOBODY;
  const headers = Object.keys(request.headers).filter(isIdentityHeader);
  const properties = IDENTITY_PROPERTIES.filter((name) => isAttached(request, name));
  return Math.max(GROUP, ...[...headers, ...properties].map(closenessOf));
}

export function isTracing(name: string): boolean {
  return TRACING.test(name) || TRACING_HEADERS.test(name);
}

/** What shows that the request comes from somebody in particular, in words for a warning. */
export function signOfIdentity(request: FrameworkRequest): string | undefined {
  for (const name in request.headers) if (isIdentityHeader(name)) return `the header ${name}`;
  if (mayHoldCaller(request) || (request.raw !== undefined && mayHoldCaller(request.raw))) {
    for (const name of IDENTITY_PROPERTIES) if (isAttached(request, name)) return `request.${name}`;
  }
  const socket = request.socket as Partial<TLSSocket> | undefined;
  return socket?.encrypted && socket.getPeerX509Certificate?.() ? 'a client certificate' : undefined;
}

/** Each of `IDENTITY_PROPERTIES` by name, as V8 is slow to find that a computed one is absent. */
function mayHoldCaller(holder: object): boolean {
  const on = holder as Record<string, unknown>;
  try {
    return (
      (on.user ?? on.userId ?? on.currentUser ?? on.auth ?? on.account ?? on.principal ?? on.tenant ?? on.tenantId) !=
      null
    );
  } catch {
    return true;
  }
}

/** On Fastify, middleware gets Node's own request, and guards get the framework's. */
export function isAttached(request: FrameworkRequest, name: string): boolean {
  const { raw } = request;
  try {
    return holds(request, name) || (raw !== undefined && holds(raw, name));
  } catch {
    // A getter that throws may stand for anybody, and the app itself may never read it.
    return true;
  }
}

function holds(holder: { readonly socket: unknown }, name: string): boolean {
  return keysNamed(holder, name).some((key) => isAttachment(holder, Reflect.get(holder, key)));
}

/** Several symbols may have one name. */
export function keysNamed(holder: object, name: string): (string | symbol)[] {
  if (!name.startsWith('Symbol(')) return [name];
  return Object.getOwnPropertySymbols(holder).filter((key) => String(key) === name);
}

/** Node has the socket as `client` too, where apps like to put theirs. */
export function isAttachment(request: { readonly socket: unknown }, value: unknown): boolean {
  return holdsSomething(value) && value !== request.socket;
}

/** Parsers leave an empty object where the request had no cookies or no body. */
export function holdsSomething(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return value != null;
  const isPlain = value.constructor === undefined || value.constructor.name === 'Object';
  return !isPlain || Object.keys(value).length > 0;
}
