import { ConfigurationError } from '@keytracker/core';
import {
  classDeclarations,
  type Declaration,
  type DeclarationOf,
  labelOf,
  methodDeclarations,
  ofKind,
  ownerOf,
} from '../declarations/declarations.js';
import { type CachedMethodOptions, METHOD_ONLY_OPTIONS, ROUTE_ONLY_OPTIONS } from '../declarations/options.js';
import type { TrackerSource } from '../declarations/tracker-source.js';
import { methodNamesOf } from '../support/reflection.js';
import { type ArgumentReader, argumentReaderOf, callerSlotsOf, parentSlotOf } from './argument-reader.js';
import { kindsOf, type MethodKind } from './method-kind.js';

/** What the decorators ask of one method of one class. */
export interface MethodPlan {
  /** `UsersService.find`, for messages and keys. */
  readonly label: string;
  readonly scoped: boolean;
  readonly tracks: readonly TrackerSource[];
  readonly invalidations: readonly DeclarationOf<'invalidates'>[];
  readonly cached: CachedMethodOptions | undefined;
  readonly reader: ArgumentReader;
  readonly callerSlots: readonly number[];
  readonly parentSlot: number | undefined;
  /** Whether its callers expect a promise. Where the source does not tell, the first call does. */
  awaited: boolean;
}

/** One call of a decorated method. */
export interface Call {
  readonly plan: MethodPlan;
  readonly self: unknown;
  readonly args: unknown[];
}

const SELF_SCOPED: MethodKind[] = ['event', 'command', 'cqrs-query', 'job', 'schedule'];
const MESSAGES: MethodKind[] = ['message', 'message-event', 'socket-message'];

/** The handlers that a decorator on their class reaches. */
const REACH: Record<Declaration['kind'], readonly MethodKind[]> = {
  track: ['query', 'mutation', 'subscription', ...MESSAGES, ...SELF_SCOPED],
  invalidates: ['mutation', ...MESSAGES, 'event', 'command', 'job', 'schedule'],
  cached: ['query', 'cqrs-query'],
  scoped: SELF_SCOPED,
};

const CACHEABLE: MethodKind[] = ['route', 'plain', 'query', 'field', 'message', 'socket-message', 'cqrs-query'];

export function kindsAt(prototype: object, name: string | symbol): MethodKind[] {
  return kindsOf(prototype, name, Reflect.get(prototype, name));
}

/** The class's decorators that apply to this method. Those of a class with routes are for its routes alone. */
export function reachingDeclarations(prototype: object, name: string | symbol): Declaration[] {
  const declarations = classDeclarations(prototype.constructor);
  if (declarations.length === 0) return [];
  const [kind] = kindsAt(prototype, name) as [MethodKind];
  if (kind === 'route') return declarations.filter((declaration) => declaration.kind !== 'scoped');
  if (methodNamesOf(prototype).some((other) => kindsAt(prototype, other)[0] === 'route')) return [];
  return declarations.filter((declaration) => REACH[declaration.kind].includes(kind));
}

/**
 * The plan for the method that `owner` defines, as an instance of `prototype` runs it. There is none for a route, whose
 * decorators an interceptor runs. Throws where a decorator cannot do its work.
 */
export function planOf(prototype: object, owner: object, name: string | symbol): MethodPlan | undefined {
  const overridden = ownerOf(prototype, name) !== owner;
  const declarations = [
    ...(overridden ? [] : reachingDeclarations(prototype, name)),
    ...methodDeclarations(owner, name),
  ];
  if (declarations.length === 0) return undefined;
  const method: { [Symbol.toStringTag]?: string; length: number } = Reflect.get(owner, name);
  const kinds = kindsOf(prototype, name, method);
  const [kind] = kinds as [MethodKind];
  const label = [prototype.constructor.name, ...(overridden ? [owner.constructor.name] : []), String(name)].join('.');
  const reader = argumentReaderOf(kind, prototype.constructor, name);
  const syntax = method[Symbol.toStringTag] ?? '';
  for (const declaration of declarations) {
    const problem = syntax.endsWith('GeneratorFunction')
      ? 'cannot act on a generator, whose body runs after the call has returned'
      : problemOf(declaration, kinds, reader);
    if (problem !== undefined) throw new ConfigurationError(`${labelOf(declaration)} on ${label} ${problem}`);
  }
  if (kind === 'route') return undefined;
  return {
    label,
    reader,
    callerSlots: callerSlotsOf(kind, prototype.constructor, name, method.length),
    parentSlot: parentSlotOf(kind, prototype.constructor, name),
    scoped: ofKind(declarations, 'scoped').length > 0,
    tracks: ofKind(declarations, 'track').map(({ source }) => source),
    invalidations: ofKind(declarations, 'invalidates'),
    cached: ofKind(declarations, 'cached').at(-1)?.options,
    awaited:
      kind !== 'plain' ||
      syntax === 'AsyncFunction' ||
      Reflect.getMetadata('design:returntype', owner, name) === Promise,
  };
}

/** Throws for the first decorator of the class or its methods that cannot do its work. */
export function checkClass(prototype: object): void {
  const names = methodNamesOf(prototype);
  for (const name of names) planOf(prototype, ownerOf(prototype, name), name);
  const reaching = names.flatMap((name) => reachingDeclarations(prototype, name));
  const idle = classDeclarations(prototype.constructor).find((declaration) => !reaching.includes(declaration));
  if (idle === undefined) return;
  throw new ConfigurationError(
    `${labelOf(idle)} on the class ${prototype.constructor.name} applies to none of its methods. Put it on a method.`,
  );
}

function problemOf(declaration: Declaration, kinds: MethodKind[], reader: ArgumentReader): string | undefined {
  const isRoute = kinds[0] === 'route';
  if (isRoute && kinds.length > 1) return 'would act on its route alone. Give its other callers a method of their own.';
  if (declaration.kind === 'scoped') {
    if (kinds.every((kind) => kind === 'plain' || SELF_SCOPED.includes(kind))) return undefined;
    return 'would hide what its guards tagged. The handler has a scope of its own already.';
  }
  if (declaration.kind === 'cached') {
    if (!kinds.every((kind) => CACHEABLE.includes(kind))) return 'would skip the work that the handler is there to do';
    const option = (isRoute ? METHOD_ONLY_OPTIONS : ROUTE_ONLY_OPTIONS).find(
      (name) => declaration.options[name] !== undefined,
    );
    return option && `cannot take "${option}", which is ${isRoute ? 'not' : 'only'} for HTTP routes`;
  }
  const missing = isRoute ? undefined : declaration.source.names.find((name) => !reader.offers(name));
  return (
    missing && `needs "${missing}", which the method does not take. Give the decorator a function of its arguments.`
  );
}
