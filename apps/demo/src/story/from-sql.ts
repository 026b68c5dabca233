import { setTimeout as sleep } from 'node:timers/promises';
import { runSql } from '../branches/database.js';
import type { HttpClient } from './http.js';
import { check, say, type Step } from './step.js';

const UPDATE = "UPDATE branches SET opens = '08:00' WHERE id = 1";
const LONGEST_WAIT_MS = 10_000;

async function opens(app: HttpClient, id: number): Promise<unknown[]> {
  const { body, cache } = await app.get<{ opens: string }>(`/branches/${id}`);
  return [body.opens, cache];
}

async function firstMiss(app: HttpClient, id: number): Promise<unknown[]> {
  for (const deadline = performance.now() + LONGEST_WAIT_MS; ; await sleep(20)) {
    const seen = await opens(app, id);
    if (seen[1] !== 'HIT' || performance.now() > deadline) return seen;
  }
}

export const FROM_SQL: Step = {
  title: 'A plain UPDATE from another program reaches both apps, with no tracker in their code',
  async play({ accounts, library, database }) {
    say('both apps: GET /branches/1 and /branches/2 have only @Cached, and read Postgres through pg');
    for (const app of [accounts, library]) for (const id of [1, 2]) await opens(app, id);
    check('accounts', await opens(accounts, 1), ['09:00', 'HIT']);
    check('library', await opens(library, 1), ['09:00', 'HIT']);

    say(`a program without keytracker: ${UPDATE}`);
    await runSql(database, UPDATE);
    const committedAt = performance.now();
    const seen = await Promise.all([firstMiss(accounts, 1), firstMiss(library, 1)]);
    const delay = Math.round(performance.now() - committedAt);
    check(`accounts, within ${delay} ms`, seen[0], ['08:00', 'MISS']);
    check(`library, within ${delay} ms`, seen[1], ['08:00', 'MISS']);
    check('the other branch is still cached', await opens(library, 2), ['10:00', 'HIT']);
  },
};
