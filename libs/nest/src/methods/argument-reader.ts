import { type Slot, slotsOf } from '../support/reflection.js';
import type { MethodKind } from './method-kind.js';

/** `@Args()`, `@Payload()` and `@MessageBody()` all have this number. */
const PAYLOAD = '3:';
const PARENT = '0:';

/** Finds a tracker's arguments among a method's, where the decorator has no function. */
export interface ArgumentReader {
  /** Whether any call could give it. */
  offers(name: string): boolean;
  read(args: readonly unknown[], names: readonly string[]): unknown[];
}

const byPosition: ArgumentReader = { offers: () => true, read: (args, names) => args.slice(0, names.length) };

export function argumentReaderOf(kind: MethodKind, type: object, method: string | symbol): ArgumentReader {
  switch (kind) {
    case 'plain':
      return byPosition;
    case 'schedule':
      return byName([]);
    case 'job':
      return { offers: () => true, read: ([job], names) => fromFirst.read([memberOf(job, 'data')], names) };
    case 'event':
    case 'command':
    case 'cqrs-query':
      return fromFirst;
    case 'message':
    case 'message-event':
      return byName(declaredSlots(type, method) ?? [{ index: 0 }]);
    default:
      return byName(declaredSlots(type, method) ?? [{ index: 1 }]);
  }
}

/** The parameters of a handler that hold anything but its payload: the context, the parent, a custom decorator's value. */
export function callerSlotsOf(kind: MethodKind, type: object, method: string | symbol, arity: number): number[] {
  if (kind === 'plain' || kind === 'cqrs-query') return [];
  const params = slotsOf(type, method);
  if (params.length > 0) return params.filter(([key]) => !key.startsWith(PAYLOAD)).map(([, { index }]) => index);
  return [...Array(arity).keys()].filter((index) => index !== (kind === 'message' ? 0 : 1));
}

export function parentSlotOf(kind: MethodKind, type: object, method: string | symbol): number | undefined {
  if (kind !== 'field') return undefined;
  const params = slotsOf(type, method);
  return params.length === 0 ? 0 : params.find(([key]) => key.startsWith(PARENT))?.[1].index;
}

const fromFirst = byName([{ index: 0 }]);

/** `undefined` where no parameter is decorated, so that Nest passes the transport's own arguments. */
function declaredSlots(type: object, method: string | symbol): Slot[] | undefined {
  const params = slotsOf(type, method);
  return params.length === 0 ? undefined : params.filter(([key]) => key.startsWith(PAYLOAD)).map(([, slot]) => slot);
}

function byName(slots: readonly Slot[]): ArgumentReader {
  const wholes = slots.filter(({ data }) => !data);
  const slotOf = (name: string): Slot | undefined => slots.find(({ data }) => data === name);
  return {
    offers: (name) => wholes.length > 0 || slotOf(name) !== undefined,
    read: (args, names) =>
      names.map((name) => {
        const slot = slotOf(name);
        if (slot !== undefined) return args[slot.index];
        // A payload that is a bare value is the tracker's only argument.
        return wholes
          .map(({ index }) => args[index])
          .map((payload) => (typeof payload !== 'object' && names.length === 1 ? payload : memberOf(payload, name)))
          .find((value) => value !== undefined);
      }),
  };
}

function memberOf(value: unknown, name: string): unknown {
  return typeof value === 'object' && value !== null ? Reflect.get(value, name) : undefined;
}
