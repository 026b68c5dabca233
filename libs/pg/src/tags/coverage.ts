import type { TableTags } from './table-tags.js';

/**
 * Each table and partition by its oid: its tags where every change to it is reported, or else why it is not, to
 * follow "because". Any other relation is not covered.
 */
export type Coverage = ReadonlyMap<number, TableTags | { readonly uncovered: string }>;
