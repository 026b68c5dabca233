import { readFile } from 'node:fs/promises';
import { pathToFileURL } from 'node:url';
import { type AnyTracker, compareDefinitions, isTracker, messageOf } from '@keytracker/core';
import { OperationError } from '@keytracker/operations';
import { encodingFault } from './module-encoding.js';

/** Runs the modules, and gives the trackers among their exports, which may nest. */
export async function loadTrackers(files: readonly string[]): Promise<AnyTracker[]> {
  const found = new Map<string, { tracker: AnyTracker; file: string }>();
  for (const file of files) {
    for (const tracker of trackersAmong(await load(file))) {
      const { definition } = tracker;
      if (JSON.stringify(definition).includes('\uFFFD')) {
        const cause = 'a module that it imports, or the source that it was built from, is not UTF-8';
        throw new OperationError('configuration', `${definition.name} in ${file} has a garbled character: ${cause}`);
      }
      const other = found.get(definition.name);
      if (other !== undefined && compareDefinitions(other.tracker.definition, definition).length > 0) {
        throw new OperationError('conflict', `${definition.name} is defined in two ways, in ${other.file} and ${file}`);
      }
      found.set(definition.name, { tracker, file });
    }
  }
  if (found.size === 0) throw new OperationError('not-found', `No tracker is exported by ${files.join(', ')}`);
  return [...found.values()].map(({ tracker }) => tracker);
}

async function load(file: string): Promise<unknown> {
  try {
    const fault = encodingFault(await readFile(file));
    if (fault !== undefined) throw new Error(fault);
    return await import(pathToFileURL(file).href);
  } catch (error) {
    // All that Node says of an imported module in UTF-16.
    const hint = messageOf(error) === 'Invalid or unexpected token' ? '. Is every module that it imports UTF-8?' : '';
    throw new OperationError('configuration', `${file} could not be loaded: ${messageOf(error)}${hint}`);
  }
}

function trackersAmong(exports: unknown): AnyTracker[] {
  const pending = new Set([exports]);
  for (const item of pending) {
    if (typeof item !== 'object' || item === null) continue;
    // An instance, such as an exported client, leads to half the process.
    const prototype = Object.getPrototypeOf(item) as unknown;
    if (![null, Object.prototype, Array.prototype].includes(prototype as object)) continue;
    for (const child of Object.values(item)) pending.add(child);
  }
  return [...pending].filter(isTracker);
}
