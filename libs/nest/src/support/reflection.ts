import { MetadataScanner } from '@nestjs/core';

const ROUTE_ARGS = '__routeArguments__';

/** A parameter with a decorator. It takes all of something, or the one member that `data` names. */
export interface Slot {
  readonly index: number;
  readonly data?: unknown;
  /** That of a custom decorator. */
  readonly factory?: object;
}

/** A handler's decorated parameters, under keys that begin with the number of their decorator and a colon. */
export function slotsOf(type: object, method: string | symbol): [key: string, slot: Slot][] {
  return Object.entries<Slot>(Reflect.getMetadata(ROUTE_ARGS, type, method) ?? {});
}

export function methodNamesOf(prototype: object): string[] {
  return new MetadataScanner().getAllMethodNames(prototype);
}
