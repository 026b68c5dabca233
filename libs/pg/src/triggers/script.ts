import delivery from './sql/delivery.js';
import fingerprints from './sql/fingerprints.js';
import outbox from './sql/outbox.js';
import tables from './sql/tables.js';
import triggers from './sql/triggers.js';
import { textArray } from './literals.js';

/** Makes whatever is missing of the schema `keytracker_sql`. It touches no table of the app. */
export const SCHEMA_SCRIPT = [outbox, tables, triggers, fingerprints, delivery].join('');

/** For users' own migrations. It names no table unless asked to, and may run any number of times. */
export function installScript(only?: readonly string[]): string {
  return (
    '-- Lets keytracker track this database. Run it in a transaction, as the owner of the tables.\n' +
    '-- Repeat its last statement after each migration. Any other role that tracks needs usage on schema keytracker_sql.\n' +
    `${SCHEMA_SCRIPT}\nselect keytracker_sql.install(${only === undefined ? '' : textArray(only)});\n`
  );
}

/** The triggers go with their functions. */
export const REMOVE_SCRIPT = 'drop schema if exists keytracker_sql cascade;\n';
