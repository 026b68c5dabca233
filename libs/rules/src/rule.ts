import type { AnyTracker, Duration } from '@keytracker/core';

/** A number or a boolean stands for its text. */
type Text = string | number | boolean;
type OneOrMore<T> = T | readonly T[];
type Fields = Readonly<Record<string, Text>>;

/** A kind of request. Every condition must hold. Expressions are RE2, and cover the whole text. */
export interface RuleSource {
  method?: OneOrMore<string>;
  /** An expression for the path and query as they were sent. */
  url?: string;
  /** An expression for the path alone. */
  path?: string;
  /** Addresses, IPv4 wildcards such as `203.0.*.*`, or CIDR ranges. */
  ip?: OneOrMore<string>;
  headers?: Fields;
  cookies?: Fields;
  query?: Fields;
  /** Dots lead into objects and lists: `items.id`. */
  body?: Fields;
}

/** What to invalidate. `$1` and `${name}` stand for captures. */
export type RuleDestination = (
  { key: string } | { pattern: OneOrMore<string> } | { tracker: string | AnyTracker; args?: readonly Text[] }
) & {
  variant?: Fields;
  /** Only values whose text matches these key patterns. */
  text?: OneOrMore<string>;
  mode?: 'strict' | 'reference';
  /** The apps whose entries go. Default: all of them. */
  apps?: OneOrMore<string>;
};

export interface RuleSequence {
  steps: readonly RuleSource[];
  /** From the first step to the last. */
  within: Duration;
  /** What must be equal in all steps. Default: the named captures that they share, or else `$1`. */
  same?: OneOrMore<string>;
}

export type Rule = { name: string; description?: string; invalidate: OneOrMore<RuleDestination> } & (
  { when: OneOrMore<RuleSource> } | { sequence: RuleSequence }
);

/** The content of one rule file. */
export interface RuleSet {
  /** The apps whose requests fire the rules. Default: all of them. */
  apps?: OneOrMore<string>;
  rules: readonly Rule[];
  /** The file as it was written. The registry keeps it, comments and all. */
  text?: string;
}

/** A request as rules see it. Those of Express and Fastify fit, and so does Node's own. */
export interface RuleRequest {
  /** Default: `GET`. */
  readonly method?: string;
  /** The path and query as they were sent. */
  readonly url?: string;
  /** Taken before `url`, which routers rewrite. */
  readonly originalUrl?: string;
  /** The client's address, after the server's trust-proxy setting. Default: the socket's. */
  readonly ip?: string;
  readonly socket?: { readonly remoteAddress?: string };
  readonly headers?: Readonly<Record<string, string | readonly string[] | undefined>>;
  /** Already parsed. */
  readonly body?: unknown;
}

/** One invalidation, with the captures filled in. A tracker is given by its id: `Item(7)`. */
export type RuleTarget = ({ key: string } | { pattern: string[] } | { tracker: string }) & {
  variant?: Record<string, string>;
  text?: string[];
  mode?: 'strict' | 'reference';
  apps?: string[];
};

export interface ApplyRulesOptions {
  /** Rejects with `RulesConflictError` unless the set is at this version; 0 for one that does not exist yet. */
  ifVersion?: number;
}

export interface AppliedRules {
  version: number;
  /** `false` where the set was already the same. */
  changed: boolean;
  /** What may never match, and trackers that no app has published with that many parameters. */
  warnings: string[];
}

export interface StoredRules {
  name: string;
  version: number;
  /** As `applyRules` and `dryRun` take it. */
  set: RuleSet & { text: string };
  appliedAt: Date;
  appliedBy: string;
}
