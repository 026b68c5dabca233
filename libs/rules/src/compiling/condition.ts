import { type Capture, fromUrl, plain } from '../matching/capture.js';
import type { RequestView } from '../matching/request-view.js';
import type { Expression } from './expression.js';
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
  readonly #expression: Expression;

  constructor(field: Field, part: Part, expression: Expression) {
    this.field = field;
    this.part = part;
    this.#expression = expression;
    this.groupCount = expression.program.groupCount();
    this.names = Object.entries(expression.program.namedGroups());
  }

  /** `undefined` where it is too dear to find out. */
  holds(request: RequestView): boolean | undefined {
    return this.#candidates(request)?.some(({ text }) => this.#expression.matches(text));
  }

  /** The groups of each distinct value that matches, up to `most` of them; `undefined` where that is too dear. */
  groups(request: RequestView, most: number): Capture[][] | undefined {
    const values = this.#candidates(request);
    if (values === undefined) return undefined;
    const found: Capture[][] = [];
    for (const value of new Map(values.map((item) => [item.sent, item])).values()) {
      const matcher = this.#expression.program.matcher(value.text);
      if (!matcher.matches()) continue;
      const groups = Array.from({ length: this.groupCount }, (_, index) => {
        const text = matcher.group(index + 1) ?? '';
        if ('name' in this.part) return text === value.text ? value : plain(text);
        return fromUrl(text, request.path.length - matcher.start(index + 1));
      });
      if (found.push(groups) === most) break;
    }
    return found;
  }

  /** The values to run the expression on, paid for; `undefined` where the request cannot afford them. */
  #candidates(request: RequestView): Capture[] | undefined {
    const { part } = this;
    const { allowance } = request.effort;
    const values = 'name' in part ? request[part.kind](part.name) : [plain(request[part.kind])];
    if (values === undefined) return undefined;
    const candidates: Capture[] = [];
    let [looks, steps] = [0, 0];
    for (const value of values) {
      if (this.#expression.mayMatch(value.text)) {
        candidates.push(value);
        steps += this.#expression.stepsFor(value.text);
      }
      if (++looks + steps > allowance) break;
    }
    const affordable = looks + steps <= allowance;
    request.effort.charge(affordable ? looks + steps : looks);
    return affordable ? candidates : undefined;
  }
}
