import { METHODS } from 'node:http';
import { describe } from '@keytracker/core';
import { RULE_LIMITS } from '../limits.js';
import { type AddressTest, addressTest } from '../matching/addresses.js';
import { type Capture, type Captures, plain } from '../matching/capture.js';
import type { RequestView } from '../matching/request-view.js';
import { Condition, NAMED_PARTS, URL_PARTS } from './condition.js';
import type { Expressions } from './expressions.js';
import type { Field } from './field.js';

/** What every source captures without a group. */
const BUILT_IN = ['method', 'ip'] as const;
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;

export interface Matches {
  /** Each lacks what could not be found out. */
  readonly captures: readonly Captures[];
  /** A condition was too dear to evaluate, and counts as holding. */
  readonly assumed: boolean;
  /** What all combinations have in common. */
  readonly shared: Captures;
  /** The request's repeated fields gave more combinations than are listed. */
  readonly overflowed: boolean;
}

const NO_MATCH: Matches = { captures: [], assumed: false, shared: new Map(), overflowed: false };

/** One kind of request: a `when`, or a step of a sequence. */
export class Source {
  readonly field: Field;
  /** Those of its named groups. */
  readonly names = new Set<string>();
  /** The references that it is known to fill in. */
  readonly #filled = new Set<string>();
  readonly #methods: readonly string[] | undefined;
  readonly #addresses: readonly AddressTest[] | undefined;
  readonly #conditions: readonly Condition[];
  readonly #capturing: readonly Condition[];
  /** The condition whose groups `$1` counts. */
  readonly #numbered: Condition | undefined;

  constructor(field: Field, expressions: Expressions) {
    const given = field.fields([], ['method', ...URL_PARTS, 'ip', ...NAMED_PARTS]);
    if (Object.keys(given).length === 0) field.refuse(`has no condition. For every request, write url: '.*'`);
    this.field = field;
    this.#methods = given.method?.oneOrMore().map(toMethod);
    this.#addresses = given.ip?.oneOrMore().map(toAddressTest);
    this.#conditions = [
      ...URL_PARTS.flatMap((kind) => {
        const item = given[kind];
        return item ? new Condition(item, { kind }, expressions.compile(item, toUrlExpression(item))) : [];
      }),
      ...NAMED_PARTS.flatMap((kind) =>
        (given[kind]?.entries() ?? []).map(([name, item]) => {
          if (kind === 'headers' && !HEADER_NAME.test(name)) item.refuse("is not a header's name");
          return new Condition(item, { kind, name }, expressions.compile(item, item.scalar()));
        }),
      ),
    ];
    this.#capturing = this.#conditions.filter(({ groupCount }) => groupCount > 0);
    const [first, second] = this.#capturing;
    this.#numbered = second === undefined || !('name' in first!.part) ? first : undefined;
    for (const condition of this.#capturing) this.#addNames(condition);
  }

  get readsBody(): boolean {
    return this.#conditions.some(({ part }) => part.kind === 'body');
  }

  /** Why this source cannot fill in `reference`, a number or a name; `undefined` where it can. */
  lacks(reference: string): string | undefined {
    if (this.#filled.has(reference)) return undefined;
    const why = this.#whyNot(reference);
    if (why === undefined) this.#filled.add(reference);
    return why;
  }

  #whyNot(reference: string): string | undefined {
    if (!/^\d+$/.test(reference)) {
      const known = [...this.names, ...BUILT_IN];
      return known.includes(reference) ? undefined : `captures only these names: ${known.join(', ')}`;
    }
    const count = this.#numbered?.groupCount ?? 0;
    if (/^[1-9]/.test(reference) && Number(reference) <= count) return undefined;
    if (this.#capturing.length < 2) return `has ${count} group(s), counted from 1`;
    return 'has groups in several conditions, and numbers count only those of the URL. Name it: (?<id>…) and ${id}';
  }

  /** Whether all may hold but the conditions on the body, which may not have arrived yet. */
  concerns(request: RequestView): boolean {
    if (this.#methods !== undefined && !this.#methods.includes(request.method)) return false;
    if (this.#conditions.some((condition) => condition.part.kind !== 'body' && condition.holds(request) === false))
      return false;
    return this.#addresses === undefined || (request.ip !== '' && this.#addresses.some((test) => test(request.ip)));
  }

  /** For a request that concerns this source. */
  match(request: RequestView): Matches {
    let assumed = false;
    for (const condition of this.#conditions) {
      // `concerns` has tried these, and their groups are read below.
      if (condition.part.kind !== 'body' && condition.groupCount > 0) continue;
      const holds = condition.holds(request);
      if (holds === false) return NO_MATCH;
      assumed ||= holds === undefined;
    }
    const most = RULE_LIMITS.combinations + 1;
    const shared = new Map<string, Capture>(BUILT_IN.map((name) => [name, plain(request[name])]));
    let all: (readonly [string, Capture])[][] = [[]];
    for (const condition of this.#capturing) {
      const values = condition.groups(request, most)?.map((groups) => this.#label(condition, groups));
      if (values === undefined) assumed = true;
      else if (values.length === 0) return NO_MATCH;
      else if (values.length === 1) for (const [name, capture] of values[0]!) shared.set(name, capture);
      else
        all = all.slice(0, Math.ceil(most / values.length)).flatMap((own) => values.map((more) => [...own, ...more]));
    }
    const captures = all.slice(0, RULE_LIMITS.combinations).map((own) => new Map([...shared, ...own]));
    return { captures, assumed, shared, overflowed: all.length > RULE_LIMITS.combinations };
  }

  #label(condition: Condition, groups: readonly Capture[]): [string, Capture][] {
    const numbered = condition === this.#numbered ? groups : [];
    return [
      ...numbered.map((capture, index): [string, Capture] => [String(index + 1), capture]),
      ...condition.names.map(([name, number]): [string, Capture] => [name, groups[number - 1]!]),
    ];
  }

  #addNames({ field, names }: Condition): void {
    for (const [name] of names) {
      if (/^\d/.test(name)) field.refuse(`the group name ${describe(name)} must not start with a digit`);
      if (BUILT_IN.some((taken) => taken === name)) field.refuse(`the group name ${describe(name)} is reserved`);
      if (this.names.has(name)) field.refuse(`another condition has a group named ${describe(name)}`);
      this.names.add(name);
    }
  }
}

function toMethod(field: Field): string {
  const method = field.string().toUpperCase();
  return METHODS.includes(method) ? method : field.refuse(`${describe(field.value)} is not an HTTP method`);
}

function toAddressTest(field: Field): AddressTest {
  const expected = 'must be an address, an IPv4 wildcard such as 203.0.*.* or a range such as 2001:db8::/32';
  return addressTest(field.string()) ?? field.refuse(`${expected}; got ${describe(field.value)}`);
}

/** Refuses the usual ways to write one that can never match. */
function toUrlExpression(field: Field): string {
  const text = field.string();
  if (/^\^?\w(?![?*{])[^|]*$/.test(text))
    field.refuse(`must start with /, since it covers the whole path; got ${describe(text)}`);
  const [foreign] = /[^\x21-\x7e]/u.exec(text.replace(/\[[^\]]*\]/g, '')) ?? [];
  if (foreign !== undefined) {
    const escapes = Buffer.from(foreign).toString('hex').toUpperCase().replace(/../g, '%$&');
    field.refuse(`is matched as sent, so ${describe(foreign)} must be written ${escapes}`);
  }
  return text;
}
