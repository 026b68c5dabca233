import { messageOf } from '@keytracker/core';
import { codeOf, isAnswer, isMissingObject } from '@keytracker/registry';
import type { AppDatabase } from './app-database.js';
import { text, textArray } from './literals.js';
import { SCHEMA_SCRIPT } from './script.js';

/** Well under `deadlock_timeout`, so that in a deadlock with the app it is we who give way. */
const LOCK_PATIENCE_MS = 100;
const SCHEMA_PATIENCE_MS = 2000;
const LOCK_NOT_AVAILABLE = '55P03';

type Connection = Pick<AppDatabase, 'select' | 'change'>;

export interface Installed {
  readonly changed: readonly string[];
  /** `busy`: a transaction holds the table, so a later attempt may work. */
  readonly failed: readonly { readonly table: string; readonly reason: string; readonly busy: boolean }[];
}

export function installSchema(database: Connection): Promise<void> {
  return database.change(SCHEMA_SCRIPT, SCHEMA_PATIENCE_MS);
}

/** Brings triggers up to date, each table in a transaction of its own, so that it never holds two of the app's locks. */
export async function installTriggers(
  database: Connection,
  only: readonly string[] | undefined,
  patience: number = LOCK_PATIENCE_MS,
): Promise<Installed> {
  const outdated = await database.select<{ relation: string; name: string; source: string | null }[]>(
    `select coalesce(json_agg(due), '[]') from keytracker_sql.outdated(${textArray(only)}) due`,
  );
  const changed: string[] = [];
  const failed: Installed['failed'][number][] = [];
  for (const { relation, name, source } of outdated) {
    try {
      const cover = `select keytracker_sql.cover(${text(relation)}, ${text(source ?? undefined)})`;
      await database.change(cover, patience);
      changed.push(name);
    } catch (error) {
      if (!isAnswer(error)) throw error;
      const busy = codeOf(error) === LOCK_NOT_AVAILABLE || isMissingObject(error);
      failed.push({ table: name, reason: messageOf((error as Error).cause), busy });
    }
  }
  return { changed, failed };
}
