import type { IncomingMessage } from 'node:http';

export const TAGS_HEADER = 'keytracker-tags';
export const INVALIDATE_HEADER = 'keytracker-invalidate';

/** Names and values in turn, as they were sent. */
export type HeaderList = readonly string[];

/** These concern one connection, or the origin and the proxy alone. CGI servers read `_` as `-`. */
const NOT_PASSED_ON = new Set([
  ...['connection', 'keep-alive', 'te', 'trailer', 'transfer-encoding', 'upgrade', 'expect'],
  ...['proxy-connection', 'proxy-authenticate', 'proxy-authentication-info', 'proxy-authorization'],
  ...[TAGS_HEADER, INVALIDATE_HEADER].flatMap((name) => [name, name.replace('-', '_')]),
]);

/** The items of a header such as `Vary`, in lower case. */
export function tokensOf(value: string | undefined): string[] {
  return value?.toLowerCase().match(/[^\s,]+/g) ?? [];
}

/** Tells by its name in lower case whether a header goes on to the next hop. */
export function passedOn({ headers: { connection } }: IncomingMessage): (name: string) => boolean {
  if (connection === undefined || connection === 'keep-alive') return isEndToEnd;
  // Without its length, a body would be read as the next message.
  const listed = tokensOf(connection).filter((name) => name !== 'content-length');
  return (name) => isEndToEnd(name) && !listed.includes(name);
}

function isEndToEnd(name: string): boolean {
  return !NOT_PASSED_ON.has(name);
}

/** The origin's headers that the client may see. */
export function headersOf(answer: IncomingMessage): string[] {
  const passes = passedOn(answer);
  return keeping(answer.rawHeaders, (name) => passes(name) && name !== 'x-cache');
}

export function keeping(headers: HeaderList, keeps: (name: string) => boolean): string[] {
  return headers.filter((_, index) => keeps(headers[index - (index % 2)]!.toLowerCase()));
}

/** All the lines of one header as one value. */
export function valueIn(headers: HeaderList, name: string): string | undefined {
  const values = keeping(headers, (other) => other === name).filter((_, index) => index % 2 === 1);
  return values.length === 0 ? undefined : values.join(', ');
}

/** Each directive of a `Cache-Control` with its first argument, or with `''`. */
export function directivesOf(value: string | undefined): Map<string, string> {
  const directives = new Map<string, string>();
  for (const [, name, quoted, bare] of (value ?? '').matchAll(/([^\s,;="]+)(?:\s*=\s*(?:"([^"]*)"|([^\s,;]*)))?/g)) {
    if (!directives.has(name!.toLowerCase())) directives.set(name!.toLowerCase(), quoted ?? bare ?? '');
  }
  return directives;
}
