import { escapeText, type LogRow, type Qualifiers, type Target, unescapeText } from '@keytracker/core';

/** A target as `write_log` takes it. Schedules and the outbox store this form, so it may only gain fields. */
export interface WireTarget {
  id: string;
  kind: Target['kind'];
  subject: string;
  app?: string;
  qualifiers: string;
  soft: boolean;
  reason?: string;
}

/** From `log_json`. */
export type WireRow = [
  id: string,
  kind: Target['kind'],
  subject: string,
  app: string | null,
  qualifiers: string,
  position: number,
  at: number,
  moves?: LogRow['moves'],
];

const NO_QUALIFIERS: Qualifiers = Object.freeze({});

export function toWireTarget({ id, kind, subject, app, qualifiers, reason }: Target): WireTarget {
  return {
    id,
    kind,
    subject: escapeText(subject),
    app,
    qualifiers: JSON.stringify(qualifiers),
    soft: qualifiers.soft === true,
    reason: reason === undefined ? undefined : escapeText(reason),
  };
}

export function fromWireTarget({ id, kind, subject, app, qualifiers, reason }: WireTarget): Target {
  return {
    id,
    kind,
    subject: unescapeText(subject),
    app,
    qualifiers: parseQualifiers(qualifiers),
    reason: reason === undefined ? undefined : unescapeText(reason),
  };
}

export function fromWireRows(rows: readonly WireRow[] | null): LogRow[] {
  return (rows ?? []).map(([id, kind, subject, app, qualifiers, position, at, moves]) => ({
    id: id.replaceAll('-', ''),
    kind,
    subject: unescapeText(subject),
    app: app ?? undefined,
    qualifiers: parseQualifiers(qualifiers),
    reason: undefined,
    position,
    at,
    moves,
  }));
}

function parseQualifiers(text: string): Qualifiers {
  return text === '{}' ? NO_QUALIFIERS : (JSON.parse(text) as Qualifiers);
}
