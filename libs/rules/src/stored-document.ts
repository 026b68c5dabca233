import { attempt, toList } from '@keytracker/core';
import type { RuleSet } from './rule.js';

/*
 * Version 0.1 refuses a set with a field that it does not know, and would then invalidate nothing. So the registry
 * gets a set without its `text` filters, which drops more. The whole set rides in `$schema`, which 0.1 ignores.
 */

/** The JSON of a set, as the registry keeps it. */
export function toStoredDocument(json: string): string {
  const wide = widen(JSON.parse(json) as RuleSet);
  return JSON.stringify(wide) === json ? json : JSON.stringify({ ...wide, $schema: json });
}

export function fromStoredDocument(stored: string): RuleSet {
  const { $schema, ...wide } = JSON.parse(stored) as RuleSet & { $schema?: string };
  return attempt(() => JSON.parse($schema!) as RuleSet) ?? wide;
}

function widen(set: RuleSet): RuleSet {
  const rules = set.rules.map((rule) => {
    const destinations = toList(rule.invalidate);
    if (destinations.every(({ text }) => text === undefined)) return rule;
    return { ...rule, invalidate: destinations.map((destination) => ({ ...destination, text: undefined })) };
  });
  return { ...set, rules };
}
