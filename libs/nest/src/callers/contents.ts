import { types } from 'node:util';
import { closenessOf, isTracing, NOBODY } from './identity.js';
import { isSetting } from './settings-only.js';

const NOT_ABOUT_THE_CALLER = /transaction(?!s)|^(?:tx|trx|log|logger|span|trace|start|startTime|startedAt)$/i;
const TRANSLATORS = /i18n|l10n|intl|translator|polyglot/i;
const MOST_NAMES = 100;

export function isHolder(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

/** Those of its fields, or of a Map's keys. */
export function namesIn(holder: unknown): string[] {
  if (!isHolder(holder) || types.isProxy(holder)) return [];
  return (types.isMap(holder) ? [...Map.prototype.keys.call(holder)] : Reflect.ownKeys(holder))
    .slice(0, MOST_NAMES)
    .map(nameOf);
}

export function isRecord(holder: object): boolean {
  if (types.isMap(holder) || Array.isArray(holder)) return true;
  return Object.getPrototypeOf(Object.getPrototypeOf(holder) ?? Object.prototype) === null;
}

/** The one kind of object that a setting is known to decide in full. An entity or an ability may hold anything. */
export function isTranslator(holder: object): boolean {
  return !isRecord(holder) && TRANSLATORS.test(String(holder.constructor?.name));
}

/** An app's own record may call a tenant anything. What is a library's needs a telling name. */
export function tellsOfCaller(name: string, isTheApps: boolean): boolean {
  if (isTracing(name) || NOT_ABOUT_THE_CALLER.test(name)) return false;
  return isTheApps || isSetting(name) || closenessOf(name) > NOBODY || /^req(?:uest)?$/.test(name);
}

/** For a holder whose own name says nothing. */
export function closenessOfContents(holder: unknown): number {
  return Math.max(NOBODY, ...namesIn(holder).map(closenessOf));
}

function nameOf(key: unknown): string {
  return typeof key === 'string' ? key : typeof key === 'symbol' ? (key.description ?? '') : '';
}
