import { hash } from 'node:crypto';
import type { JsonValue } from '../api/invalidation-options.js';
import type { VariantPairs } from '../entries/entry.js';

/** Stored as JSON. A release that meets a field it does not know ignores it, so a new field may only narrow. */
export interface Qualifiers {
  readonly reference?: true;
  readonly soft?: true;
  readonly cache?: string;
  readonly variant?: VariantPairs;
  readonly value?: JsonValue;
  readonly createdAfter?: number;
  readonly createdBefore?: number;
  /** Key patterns for the value's text. */
  readonly text?: readonly string[];
}

/** What one row of the log invalidates. */
export interface Target {
  /** Equal for equal targets, so that invalidating one again moves its row. */
  readonly id: string;
  readonly kind: 'tracker' | 'key' | 'pattern';
  /** A tracker's id, a key, or a list of patterns as JSON. */
  readonly subject: string;
  /** `undefined` for every app. */
  readonly app: string | undefined;
  readonly qualifiers: Qualifiers;
  readonly reason: string | undefined;
}

export interface LogRow extends Target {
  readonly position: number;
  /** When it was committed, on the registry's clock. */
  readonly at: number;
  /** Where a soft row stood before, and since when, oldest first. */
  readonly moves?: readonly (readonly [position: number, at: number])[];
}

export function makeTarget({ kind, subject, app, qualifiers, reason }: Omit<Target, 'id'>): Target {
  return { id: digest(JSON.stringify([kind, subject, app, qualifiers])), kind, subject, app, qualifiers, reason };
}

/** 128 bits as 32 hex digits, which Postgres reads as a uuid. `text` must have no lone surrogate. */
export function digest(text: string): string {
  return hash('sha256', text).slice(0, 32);
}

/** Field by field: a spread with more fields is many times slower on Node 20. */
export function rowOf({ id, kind, subject, app, qualifiers, reason }: Target, position: number, at: number): LogRow {
  return { id, kind, subject, app, qualifiers, reason, position, at, moves: undefined };
}

export function patternsOf(target: Pick<Target, 'subject'>): string[] {
  return JSON.parse(target.subject) as string[];
}

/** `User(7)`, the key, or the patterns. */
export function labelOf(target: Pick<Target, 'kind' | 'subject'>): string {
  return target.kind === 'pattern' ? patternsOf(target).join(' ') : target.subject;
}
