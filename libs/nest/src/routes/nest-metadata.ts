import { toList } from '@keytracker/core';
import type { RequestMethod, Type } from '@nestjs/common';
import type { UrlSlot } from '../http/piped-request.js';
import { slotsOf } from '../support/reflection.js';

// Nest 11 and 12 agree on these, but export them from different files.
const PATH = 'path';
const METHOD = 'method';
const MODULE_PATH = '__module_path__';
const HEADERS = '__headers__';
const REDIRECT = '__redirect__';
const RENDER = '__renderTemplate__';
const SSE = '__sse__';
const PASSTHROUGH = '__responsePassthrough__';
const RESPONSE_ARG = '1:';
const NEXT_ARG = '2:';
const URL_PARTS: Readonly<Record<string, UrlSlot['part']>> = { '4:': 'query', '5:': 'params' };
export const INTERCEPTORS = '__interceptors__';

export function pathsOf(controllerOrHandler: object): readonly string[] {
  return toList<string>(Reflect.getMetadata(PATH, controllerOrHandler) ?? []);
}

export function requestMethodOf(handler: object): RequestMethod {
  return Reflect.getMetadata(METHOD, handler);
}

/** The path that `RouterModule` gave the module. */
export function modulePathOf(module: Type, applicationId: string): string {
  return Reflect.getMetadata(MODULE_PATH + applicationId, module) ?? Reflect.getMetadata(MODULE_PATH, module) ?? '';
}

export function declaredHeader(handler: object, name: string): string[] {
  const headers: { name: string; value: unknown }[] = Reflect.getMetadata(HEADERS, handler) ?? [];
  return headers.flatMap((header) =>
    header.name.toLowerCase() === name && typeof header.value === 'string' ? [header.value] : [],
  );
}

export function redirectsOrRenders(handler: object): boolean {
  return Reflect.hasMetadata(REDIRECT, handler) || Reflect.hasMetadata(RENDER, handler);
}

export function sendsEvents(handler: object): boolean {
  return Boolean(Reflect.getMetadata(SSE, handler));
}

export function takesNext(controller: Type, method: string): boolean {
  return takes(controller, method, NEXT_ARG);
}

export function answersItself(controller: Type, method: string): boolean {
  if (Reflect.getMetadata(PASSTHROUGH, controller, method)) return false;
  return takes(controller, method, RESPONSE_ARG) || takesNext(controller, method);
}

export function urlSlotsOf(controller: Type, method: string): UrlSlot[] {
  return slotsOf(controller, method).flatMap(([key, { index, data }]) => {
    const part = URL_PARTS[key.slice(0, 2)];
    return part === undefined ? [] : { part, index, name: (data as string) || undefined };
  });
}

function takes(controller: Type, method: string, kind: string): boolean {
  return slotsOf(controller, method).some(([key]) => key.startsWith(kind));
}
