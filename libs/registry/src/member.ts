/** One client, as the registry knows it. */
export interface Member {
  readonly id: string;
  readonly app: string;
  readonly host: string;
  readonly pid: number;
  readonly lease: number;
  readonly maxTtl: number;
}

/** Who made an invalidation, for operators. */
export function actorOf({ app, host, pid }: Member): string {
  return `${app} (${host}:${pid})`;
}
