import { digest } from '@keytracker/core';
import { Scope } from '@nestjs/common';
import { methodDeclarations, ofKind } from '../declarations/declarations.js';
import { methodNamesOf } from '../support/reflection.js';
import { kindsAt } from './method-plan.js';

/** What is read of Nest's `InstanceWrapper`. */
export interface Wrapper {
  readonly name: unknown;
  readonly instance: unknown;
  readonly metatype: { readonly prototype?: unknown } | null;
  readonly inject?: unknown;
  readonly scope?: Scope;
  readonly subtype?: string;
  readonly isAlias: boolean;
  readonly isTransient: boolean;
  isDependencyTreeStatic(): boolean;
  getCtorMetadata(): readonly (Wrapper | undefined)[] | undefined;
  getEnhancersMetadata(): readonly Wrapper[] | undefined;
  getPropertiesMetadata(): readonly { readonly wrapper: Wrapper }[] | undefined;
}

const digests = new WeakMap<Wrapper, string | undefined>();
const signatures = new WeakMap<object, string[]>();

export function prototypeOf({ metatype, inject, instance }: Wrapper): object | undefined {
  const made = typeof instance === 'object' && instance !== null ? Object.getPrototypeOf(instance) : undefined;
  const prototype = metatype && !inject ? metatype.prototype : made;
  return typeof prototype?.constructor === 'function' ? prototype : undefined;
}

/** A request-scoped guard or interceptor also has Nest make the object for each request, but hands it nothing. */
export function holdsRequest(wrapper: Wrapper): boolean {
  if (wrapper.isDependencyTreeStatic()) return false;
  return wrapper.scope === Scope.REQUEST || injectedInto(wrapper).some((other) => !other.isDependencyTreeStatic());
}

/** Whether a controller's answers may be made from what a constructor has taken from the request. Guards run on hits too. */
export function answersFromRequest(controller: Wrapper): boolean {
  const isHandedRequest = (enhancer: Wrapper): boolean =>
    ['interceptor', 'pipe'].includes(enhancer.subtype!) && injectedInto(enhancer).some(holdsRequest);
  return holdsRequest(controller) || controller.getEnhancersMetadata()?.some(isHandedRequest) === true;
}

/**
 * A digest of each `@Track` on a method that the object can call: its own, and those of what it injects, to any depth.
 * An entry that was made under another digest may lack a link. `undefined` where there is none.
 */
export function tracksWithin(wrapper: Wrapper): string | undefined {
  if (digests.has(wrapper)) return digests.get(wrapper);
  const all = prototypesWithin([wrapper]).flatMap(signaturesOf);
  digests.set(wrapper, all.length === 0 ? undefined : digest(JSON.stringify(all.sort())).slice(0, 12));
  return digests.get(wrapper);
}

/** Theirs, and those of what they inject, to any depth. */
export function prototypesWithin(wrappers: readonly Wrapper[]): object[] {
  const reached = new Set(wrappers);
  for (const each of reached) for (const next of injectedInto(each)) reached.add(next);
  return [...reached].flatMap((each) => prototypeOf(each) ?? []);
}

function injectedInto(wrapper: Wrapper): Wrapper[] {
  const properties = wrapper.getPropertiesMetadata()?.map((property) => property.wrapper);
  return [...(wrapper.getCtorMetadata() ?? []), ...(properties ?? [])].filter((other) => other !== undefined);
}

/** A route's decorators act only on its own requests. */
function signaturesOf(prototype: object): string[] {
  let found = signatures.get(prototype);
  if (found !== undefined) return found;
  found = methodNamesOf(prototype).flatMap((name) => {
    const tracks = ofKind(methodDeclarations(prototype, name), 'track');
    if (tracks.length === 0 || kindsAt(prototype, name)[0] === 'route') return [];
    return tracks.map(({ source }) => `${prototype.constructor.name}.${name} ${source.signature}`);
  });
  signatures.set(prototype, found);
  return found;
}
