import type { RE2JS } from 're2js';
import { type Capture, fromUrl, plain } from '../matching/capture.js';
import type { RequestView } from '../matching/request-view.js';
import type { Field } from './field.js';

export const URL_PARTS = ['url', 'path'] as const;
export const NAMED_PARTS = ['query', 'headers', 'cookies', 'body'] as const;

export type Part = { kind: (typeof URL_PARTS)[number] } | { kind: (typeof NAMED_PARTS)[number]; name: string };

/** One expression, and the part of a request that it is for. */
export class Condition {
  readonly field: Field;
  readonly part: Part;
  readonly groupCount: number;
  /** Each named group, with its number. */
  readonly names: readonly (readonly [string, number])[];
  readonly #expression: RE2JS;

  constructor(field: Field, part: Part, expression: RE2JS) {
    this.field = field;
    this.part = part;
    this.#expression = expression;
    this.groupCount = expression.groupCount();
    this.names = Object.entries(expression.namedGroups());
  }

  holds(request: RequestView): boolean {
    const { part } = this;
    if (!('name' in part)) return this.#expression.testExact(request[part.kind]);
    return request[part.kind](part.name).some(({ text }) => this.#expression.testExact(text));
  }

  /** The groups of each distinct value that matches, up to `most` of them. */
  groups(request: RequestView, most: number): Capture[][] {
    const { part } = this;
    const values = 'name' in part ? request[part.kind](part.name) : [plain(request[part.kind])];
    const found: Capture[][] = [];
    for (const value of new Map(values.map((item) => [item.sent, item])).values()) {
      const matcher = this.#expression.matcher(value.text);
      if (!matcher.matches()) continue;
      const groups = Array.from({ length: this.groupCount }, (_, index) => {
        const text = matcher.group(index + 1) ?? '';
        if ('name' in part) return text === value.text ? value : plain(text);
        return fromUrl(text, request.path.length - matcher.start(index + 1));
      });
      if (found.push(groups) === most) break;
    }
    return found;
  }
}
