import type pg from 'pg';
import type { Statement } from './generate/values.js';

/** What a write may run into: bad data, a constraint, a deadlock, a transaction that failed, a table without a key. */
const EXPECTED_OF_WRITES = /^(22|23|25P02|3B001|40|42P10|0A000)/;

/** The rows in an order of ours. */
export function answerOf({ rows }: pg.QueryResult): string {
  return rows
    .map((row) => JSON.stringify(row))
    .sort()
    .join('\n');
}

/** Gives how many of the statements succeeded. */
export async function attempt(client: pg.ClientBase, statements: readonly Statement[]): Promise<number> {
  let succeeded = 0;
  for (const { text, values } of statements) {
    try {
      await client.query(text, values);
      succeeded++;
    } catch (error) {
      if (!EXPECTED_OF_WRITES.test((error as pg.DatabaseError).code ?? ''))
        throw new Error(`${text}: ${String(error)}`, { cause: error });
    }
  }
  return succeeded;
}
