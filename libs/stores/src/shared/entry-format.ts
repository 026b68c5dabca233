import {
  addressFromParts,
  ANY_VALUE,
  compileKeyFilter,
  decodeValue,
  encodeValue,
  type Entry,
  NO_VARIANT,
  secondOf,
  type Tag,
  UnknownClassError,
  type VariantPairs,
} from '@keytracker/core';
import { LRUCache } from 'lru-cache';
import { crc32 } from 'node:zlib';

// kt1<header, a JSON array>\n<value>\n<CRC-32 of all before that newline, in 8 hex digits>
// Versions run side by side during a deploy. A field that older ones may ignore goes at the header's end. Anything
// else needs a new marker, which they take for an absent entry.
const MARKER = 'kt1';
/** For an entry that names its release, or whose value holds instances. */
const SECOND_MARKER = 'kt2';
const ANY_MARKER = /^kt[1-9]\d{0,3}(?!\d)/;
const TRAILER_LENGTH = 9;
/** `toString(16)` of a large number takes as long as the checksum does. */
const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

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
  passedOver?: readonly string[] | null,
  release?: string | null,
];

/** The text of one write begins with one of these, and that of no other does. */
export function prefixesOfWrite(id: string): string[] {
  return [MARKER, SECOND_MARKER].map((marker) => `${marker}[${JSON.stringify(id)},`);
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
  const { passedOver, release } = entry;
  const fields = passedOver === undefined && release === undefined ? header : [...header, passedOver, release];
  const value = encodeValue(entry.value);
  const marker = release === undefined && 'jt'.includes(value[0]!) ? MARKER : SECOND_MARKER;
  const body = `${marker}${JSON.stringify(fields)}\n${value}`;
  return body + trailerOf(body);
}

/** Gives what takes the place of a value whose classes this process cannot tell, or `undefined` for a miss. */
export type StandIn = (slot: string, unknownIds: readonly string[]) => unknown;

/** `undefined` for an entry of another version. Throws for one that is corrupt, without quoting it. */
export function decodeEntry(text: unknown, app: string, slot: string, standIn?: StandIn): Entry | undefined {
  if (!isOfThisVersion(text)) return undefined;
  const body = text.slice(0, -TRAILER_LENGTH);
  if (!text.endsWith(trailerOf(body))) throw new Error('its checksum does not match');
  const headerEnd = body.indexOf('\n');
  const header = readHeader(body, headerEnd, app, slot);
  const value = readValue(body.slice(headerEnd + 1), slot, standIn);
  return value === undefined ? undefined : toEntry(header, slot, value);
}

export function holdsHeader(start: string): boolean {
  return start.includes('\n');
}

/** As `decodeEntry`, from a start of the text that `holdsHeader`. Nothing vouches for it, and its value is `ANY_VALUE`. */
export function decodeHeader(start: unknown, app: string, slot: string): Entry | undefined {
  if (!isOfThisVersion(start)) return undefined;
  return toEntry(readHeader(start, start.indexOf('\n'), app, slot), slot, ANY_VALUE);
}

function isOfThisVersion(text: unknown): text is string {
  if (typeof text !== 'string') throw new Error(`it is of type ${typeof text}, not a string`);
  if (text.startsWith(`${MARKER}[`) || text.startsWith(`${SECOND_MARKER}[`)) return true;
  if ((ANY_MARKER.exec(text)?.[0] ?? MARKER) !== MARKER) return false;
  throw new Error('it is not a keytracker entry');
}

function readHeader(text: string, end: number, app: string, slot: string): Header {
  const header: Header = JSON.parse(text.slice(MARKER.length, end));
  if (header[1] === app && addressFromParts(header[2], header[3], header[4]).slot === slot) return header;
  throw new Error('it was written for another key');
}

function toEntry(header: Header, slot: string, value: unknown): Entry {
  const [id, , cache, key, variant, epoch, position, bytes] = header;
  const sources = header[17];
  return {
    epoch,
    position,
    refreshSecond: secondOf(Number(header[10])),
    softExpiredAt: undefined,
    marks: 0,
    bytes,
    replay: header[16].map(toTag),
    frozen: false,
    copier: undefined,
    value,
    key,
    cache,
    variant: variant.length === 0 ? NO_VARIANT : variant,
    slot,
    links: header[15],
    passedOver: header[19] ?? undefined,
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
    release: header[20] ?? undefined,
  };
}

function readValue(text: string, slot: string, standIn: StandIn | undefined): unknown {
  try {
    return decodeValue(text);
  } catch (error) {
    if (error instanceof UnknownClassError) return standIn?.(slot, error.ids);
    throw error;
  }
}

function trailerOf(body: string): string {
  const sum = crc32(body);
  return `\n${HEX[sum >>> 24]}${HEX[(sum >>> 16) & 255]}${HEX[(sum >>> 8) & 255]}${HEX[sum & 255]}`;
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
