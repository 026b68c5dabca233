import { describeNonData, describeOpaque, hasMethod } from './instances.js';
import { baseKindOf, type Fields, type Kind, kindOf } from './kind.js';
import { Walk } from './walk.js';

/** Sees an instance as its `toJSON()`, or else as its own enumerable properties. What fails here is no data at all. */
export class FlatteningWalk extends Walk {
  protected classify(value: object): Kind {
    const base = baseKindOf(value);
    return base === 'object' ? kindOf(value) : base;
  }

  protected checkWhole(): void {}

  protected instance(value: object): unknown {
    const nonData = describeNonData(value);
    if (nonData) this.refuse(nonData);
    if (hasMethod(value, 'toJSON')) {
      const json = (value as { toJSON(): unknown }).toJSON();
      if (json !== value) return this.take(json);
    }
    const opaque = describeOpaque(value);
    return opaque ? this.refuse(opaque) : this.fields(value as Fields);
  }
}
