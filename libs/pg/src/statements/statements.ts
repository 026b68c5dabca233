import { ConfigurationError } from '@keytracker/core';
import { LRUCache } from 'lru-cache';
import type { Catalog } from '../catalog/catalog.js';
import { CLOCK_VALUE } from './calls.js';
import type { Dependency } from './dependencies.js';
import type { Effect, Rows } from './effect.js';
import { liftValues } from './inlined-values.js';
import { type Plan, planOf, unreadablePlan } from './plan.js';
import type { Parse } from './syntax.js';
import { addRowTags, namesTheClock } from './values.js';

/** Parsing holds up the event loop for about a millisecond for each 3 KB. */
const LONGEST_TEXT = 256 * 1024;
const PLAN_LIMITS = {
  max: 2000,
  maxSize: 4 * 1024 * 1024,
  sizeCalculation: (_: object, text: string) => text.length + 1,
};
const MOST_TEMPORARY_NAMES = 10_000;

const NO_CATALOG: Catalog = {
  databaseTag: '',
  relations: new Map(),
  functions: new Map(),
  operators: new Map(),
  casts: new Map(),
  implicitCasts: [],
};
const TOO_LONG = unreadablePlan(`it is longer than ${LONGEST_TEXT / 1024} KiB`);
const UNPARSED = unreadablePlan('it does not parse');

/** Tells what the statements sent to one database do. */
export class Statements {
  readonly #parse: Parse;
  readonly #plans = new LRUCache<string, Plan>(PLAN_LIMITS);
  /** Apart, so that texts which come once do not push out the plans. */
  readonly #inlined = new LRUCache<string, { plan: Plan; params: readonly unknown[] }>(PLAN_LIMITS);
  readonly #temporary = new Set<string>();
  #catalog = NO_CATALOG;

  static async create(): Promise<Statements> {
    const parser = await import('libpg-query').catch((cause: unknown) => {
      throw new ConfigurationError('Tracking from SQL needs the package libpg-query. Install it.', { cause });
    });
    await parser.loadModule();
    return new Statements((text) => (text === '' ? [] : (parser.parseSync(text).stmts ?? []).map(({ stmt }) => stmt!)));
  }

  constructor(parse: Parse) {
    this.#parse = parse;
  }

  /** Without a catalog, no read of a table is known. */
  use(catalog: Catalog | undefined): void {
    this.#catalog = catalog ?? NO_CATALOG;
    this.#forget();
  }

  /** `plain`: the connection has the role and the search path with which the catalog was loaded. */
  effectOf(text: string, values: readonly unknown[] = [], plain = false): Effect {
    const known = this.#plans.get(text);
    if (known) return this.#effect(known, values, plain);
    if (text.length > LONGEST_TEXT) return this.#effect(TOO_LONG, [], plain);
    const inlined = values.length === 0 ? this.#inlinedOf(text) : undefined;
    return this.#effect(inlined?.plan ?? this.#planOf(text), inlined?.params ?? values, plain);
  }

  #inlinedOf(text: string): { plan: Plan; params: readonly unknown[] } | undefined {
    const known = this.#inlined.get(text);
    if (known) return known;
    const lifted = liftValues(text);
    const plan = lifted && this.#planOf(lifted.text);
    if (!plan || plan === UNPARSED) return undefined;
    const inlined = { plan, params: lifted.params };
    this.#inlined.set(text, inlined);
    return inlined;
  }

  #planOf(text: string): Plan {
    let plan = this.#plans.get(text);
    if (plan) return plan;
    try {
      plan = planOf(this.#parse(text), { catalog: this.#catalog, temporary: this.#temporary, parse: this.#parse });
    } catch {
      plan = UNPARSED;
    }
    for (const name of plan.findings.temporary) this.#shadow(name);
    this.#plans.set(text, plan);
    return plan;
  }

  /** A temporary table hides the table of its name, on a connection that we cannot tell from the others. */
  #shadow(name: string): void {
    const hides = this.#catalog.relations.has(name);
    if (this.#temporary.has(name) || (!hides && this.#temporary.size >= MOST_TEMPORARY_NAMES)) return;
    this.#temporary.add(name);
    if (hides) this.#forget();
  }

  #forget(): void {
    this.#plans.clear();
    this.#inlined.clear();
  }

  #effect(plan: Plan, values: readonly unknown[], plain: boolean): Effect {
    const { findings, dependencies, dependenciesGiven, keyParams } = plan;
    const { writes, changesSchema, changesSession, transaction } = findings;
    let unknown = findings.unknown ?? (plain ? undefined : findings.unknownInSession);
    if (values.some((value, index) => !keyParams.has(index) && namesTheClock(value))) unknown ??= CLOCK_VALUE;
    if (unknown !== undefined) return { reads: { unknown }, writes, changesSchema, changesSession, transaction };

    const { databaseTag } = this.#catalog;
    const reads = dependencies.length > 0 || plan.usesDefinitions ? idsOf(databaseTag, dependencies, values) : [];
    if (dependenciesGiven === undefined) return { reads, writes, changesSchema, changesSession, transaction };
    // The caller may reuse its arrays before the result is there.
    const sent = values.map((value) => (Array.isArray(value) ? [...(value as unknown[])] : value));
    const readsGiven = (result: Rows): string[] => idsOf(databaseTag, dependenciesGiven, sent, result);
    return { reads, readsGiven, writes, changesSchema, changesSession, transaction };
  }
}

function idsOf(
  database: string,
  dependencies: readonly Dependency[],
  values: readonly unknown[],
  result?: Rows,
): string[] {
  // Tags from SQL are told from others by one that names rows. Nothing invalidates this one.
  if (dependencies.length === 0) return [database, database.replace(/\(\)$/, '(*)')];
  const ids = new Set([database]);
  for (const dependency of dependencies) addRowTags(ids.add(dependency.table.tags.table), dependency, values, result);
  return [...ids];
}
