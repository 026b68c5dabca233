import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';

/** One client, as the registry knows it. */
export interface Member {
  readonly id: string;
  readonly app: string;
  readonly host: string;
  readonly pid: number;
  readonly lease: number;
  readonly maxTtl: number;
}

export function newMember(app: string, lease = 0, maxTtl = 0): Member {
  return { id: randomUUID(), app, host: hostname(), pid: process.pid, lease, maxTtl };
}

/** Who made an invalidation, for operators. */
export function actorOf({ app, host, pid }: Member): string {
  return `${app} (${host}:${pid})`;
}
