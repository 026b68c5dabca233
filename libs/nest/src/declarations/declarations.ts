import type { CachedMethodOptions, CachedOptions, InvalidatesOptions } from './options.js';
import type { TrackerSource } from './tracker-source.js';

/** What one decorator asks for. It names no transport: whoever runs the method decides what that means. */
export type Declaration =
  | { readonly kind: 'track'; readonly source: TrackerSource }
  | { readonly kind: 'invalidates'; readonly source: TrackerSource; readonly options: InvalidatesOptions }
  | { readonly kind: 'cached'; readonly options: CachedOptions<never> & CachedMethodOptions }
  | { readonly kind: 'scoped' };

export type DeclarationOf<Kind extends Declaration['kind']> = Extract<Declaration, { kind: Kind }>;

const DECLARATIONS = Symbol.for('keytracker.declarations');

/** A method's declarations are kept under its name, so they survive any decorator that replaces the function. */
export function addDeclaration(declaration: Declaration, target: object, method?: string | symbol): void {
  Reflect.defineMetadata(DECLARATIONS, [...ownDeclarations(target, method), declaration], target, method!);
}

/** `@Track(User)`, for messages. */
export function labelOf(declaration: Declaration): string {
  if ('source' in declaration) return declaration.source.label;
  return declaration.kind === 'cached' ? '@Cached' : '@Scoped';
}

/** Those of the class and of the classes that it extends, the nearest last. */
export function classDeclarations(type: object | null): Declaration[] {
  return type === null ? [] : [...classDeclarations(Object.getPrototypeOf(type)), ...ownDeclarations(type)];
}

/** Like Nest's own decorators, these are inherited with the method, and an override starts afresh. */
export function methodDeclarations(prototype: object, method: string | symbol): Declaration[] {
  return ownDeclarations(ownerOf(prototype, method), method);
}

/** The prototype that defines the method. */
export function ownerOf(prototype: object, method: string | symbol): object {
  return Object.hasOwn(prototype, method) ? prototype : ownerOf(Object.getPrototypeOf(prototype), method);
}

export function ofKind<Kind extends Declaration['kind']>(all: Declaration[], kind: Kind): DeclarationOf<Kind>[] {
  return all.filter((declaration): declaration is DeclarationOf<Kind> => declaration.kind === kind);
}

function ownDeclarations(target: object, method?: string | symbol): Declaration[] {
  return Reflect.getOwnMetadata(DECLARATIONS, target, method!) ?? [];
}
