import type { ServerResponse } from 'node:http';
import { cdnTagOf, EVERYTHING_TAG, type Tag } from '@keytracker/core';

export const CDN_SEPARATORS = { 'Surrogate-Key': ' ', 'Cache-Tag': ',' } as const;
export type CdnHeader = keyof typeof CDN_SEPARATORS;

/** Spelled as no app would, so that `@Cached` can tell that it is meant for the CDN alone. */
export const CDN_REFUSAL = 'private, no-store, s-maxage=0, proxy-revalidate';

/** A CDN prefers these to `Cache-Control`. */
const CDN_CONTROLS = ['Surrogate-Control', 'CDN-Cache-Control'];
/** And each vendor prefers its own to those. */
const VENDORS_CONTROL = /-cache-control$|^edge-control$|^x-accel-expires$/;

/** Adds to the tags that the app has set. `false` where they do not all fit: a CDN drops the rest without a word. */
export function addCdnTags(response: ServerResponse, name: CdnHeader, tags: readonly Tag[], maxBytes: number): boolean {
  if (tags.length > maxBytes) return false;
  // Without the filters: a CDN's key is a URL, and purging too much is safe.
  const ours = new Set([EVERYTHING_TAG, ...tags.map(({ id }) => cdnTagOf(id))]);
  const value = [response.getHeader(name) ?? [], [...ours]].flat().join(CDN_SEPARATORS[name]);
  if (value.length > maxBytes) return false;
  response.setHeader(name, value);
  return true;
}

export function keepFromCdn(response: ServerResponse): void {
  const forbidden = /(^|,)\s*(no-store|private)\s*(,|$)/i.test(String(response.getHeader('Cache-Control')));
  if (!forbidden) response.setHeader('Cache-Control', CDN_REFUSAL);
  for (const name of response.getHeaderNames()) if (VENDORS_CONTROL.test(name)) response.removeHeader(name);
  for (const name of CDN_CONTROLS) response.setHeader(name, 'no-store, max-age=0');
}
