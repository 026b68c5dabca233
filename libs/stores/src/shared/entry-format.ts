import {
  addressFromParts,
  compileKeyFilter,
  decodeValue,
  encodeValue,
  type Entry,
  NO_VARIANT,
  type Tag,
  type VariantPairs,
} from '@keytracker/core';
import { LRUCache } from 'lru-cache';
import { crc32 } from 'node:zlib';

// kt1<header, a JSON array>\n<value>\n<CRC-32 of all before that newline, in 8 hex digits>
// Versions run side by side during a deploy: any change to the header or to the value's encoding needs a new marker.
const MARKER = 'kt1';
const ANY_MARKER = /^kt[1-9]\d{0,3}(?!\d)/;
const TRAILER_LENGTH = 9;

/** JSON has no Infinity, so it is written as a string. */
type Time = number | string;
type StoredTag = string | readonly [id: string, patterns: readonly string[]];
type Header = readonly [
  id: string,
  app: string,
  cache: string,
  key: string,
  variant: VariantPairs,
  epoch: string,
  position: number,
  bytes: number,
  startedAt: Time,
  createdAt: Time,
  refreshAt: Time,
  expiresAt: Time,
  refreshProbability: number | null,
  staleWhileRevalidate: Time,
  staleIfError: Time,
  links: readonly string[],
  replay: readonly StoredTag[],
  sources: readonly [keys: readonly string[], links: readonly string[]] | 'many',
  cohort: readonly string[],
];

/** How the text of one write begins, and that of no other. */
export function prefixOfWrite(id: string): string {
  return `${MARKER}[${JSON.stringify(id)},`;
}

export function encodeEntry(entry: Entry, app: string): string {
  const { sources } = entry;
  const header: Header = [
    entry.id,
    app,
    entry.cache,
    entry.key,
    entry.variant,
    entry.epoch,
    entry.position,
    entry.bytes,
    toTime(entry.startedAt),
    toTime(entry.createdAt),
    toTime(entry.refreshAt),
    toTime(entry.expiresAt),
    entry.refreshProbability ?? null,
    toTime(entry.staleWhileRevalidate),
    toTime(entry.staleIfError),
    entry.links,
    entry.replay.map(({ id, filter }) => (filter === undefined ? id : [id, filter.patterns])),
    sources === 'many' ? sources : [sources.keys, sources.links],
    entry.cohort,
  ];
  const body = `${MARKER}${JSON.stringify(header)}\n${encodeValue(entry.value)}`;
  return body + trailerOf(body);
}

/** `undefined` for an entry of another version. Throws for one that is corrupt, without quoting it. */
export function decodeEntry(text: unknown, app: string, slot: string): Entry | undefined {
  if (typeof text !== 'string') throw new Error(`it is of type ${typeof text}, not a string`);
  if (!text.startsWith(`${MARKER}[`)) {
    if ((ANY_MARKER.exec(text)?.[0] ?? MARKER) !== MARKER) return undefined;
    throw new Error('it is not a keytracker entry');
  }
  const body = text.slice(0, -TRAILER_LENGTH);
  if (!text.endsWith(trailerOf(body))) throw new Error('its checksum does not match');

  const headerEnd = body.indexOf('\n');
  const header: Header = JSON.parse(body.slice(MARKER.length, headerEnd));
  const [id, writtenApp, cache, key, variant, epoch, position, bytes] = header;
  if (writtenApp !== app || addressFromParts(cache, key, variant).slot !== slot) {
    throw new Error('it was written for another key');
  }
  const sources = header[17];
  return {
    cache,
    key,
    variant: variant.length === 0 ? NO_VARIANT : variant,
    slot,
    links: header[15],
    replay: header[16].map(toTag),
    sources: sources === 'many' ? sources : { keys: sources[0], links: sources[1] },
    cohort: header[18],
    startedAt: Number(header[8]),
    createdAt: Number(header[9]),
    refreshAt: Number(header[10]),
    expiresAt: Number(header[11]),
    refreshProbability: header[12] ?? undefined,
    staleWhileRevalidate: Number(header[13]),
    staleIfError: Number(header[14]),
    id,
    epoch,
    position,
    softExpiredAt: Infinity,
    value: decodeValue(body.slice(headerEnd + 1)),
    bytes,
    frozen: false,
  };
}

function trailerOf(body: string): string {
  return `\n${crc32(body).toString(16).padStart(8, '0')}`;
}

function toTime(milliseconds: number): Time {
  return Number.isFinite(milliseconds) ? milliseconds : String(milliseconds);
}

const filters = new LRUCache<string, NonNullable<Tag['filter']>>({
  max: 1000,
  memoMethod: (patterns) => compileKeyFilter(JSON.parse(patterns)),
});

function toTag(tag: StoredTag): Tag {
  if (typeof tag === 'string') return { id: tag, filter: undefined };
  return { id: tag[0], filter: filters.memo(JSON.stringify(tag[1])) };
}
