import { setTimeout as sleep } from 'node:timers/promises';
import type { Random } from '../random.js';
import { LONGEST_LEASE } from '../workload.js';
import type { Member } from './member.js';
import type { Organization } from './organization.js';
import { launchPgBouncer } from './test-servers.js';

const HOUR_MS = 3_600_000;
const DEADLOCK = '40P01';

export interface Scene {
  readonly organization: Organization;
  readonly victim: Member;
  readonly random: Random;
  /** Lets the fault last: either until other processes have invalidated in spite of it, or for part of a lease. */
  hold(): Promise<void>;
}

export interface Fault {
  /** A fault of one process may coincide with another fault. */
  readonly strikes: 'process' | 'servers';
  readonly losesCommits?: true;
  /** Resolves once the fault is over. */
  inject(scene: Scene): Promise<void>;
}

function ofProcess(inject: Fault['inject']): Fault {
  return { strikes: 'process', inject };
}

function ofServers(inject: Fault['inject']): Fault {
  return { strikes: 'servers', inject };
}

/** Quick returns matter most, as leases from before are then still running. */
async function downtime(random: Random): Promise<void> {
  if (random.chance(0.4)) await sleep(random.between(0, 2 * LONGEST_LEASE));
}

export const FAULTS = {
  pause: ofProcess(async ({ victim, hold }) => {
    victim.signal('SIGSTOP');
    await hold();
    victim.signal('SIGCONT');
  }),
  kill: ofProcess(async ({ victim }) => {
    await victim.end('SIGKILL');
    await victim.start();
  }),
  exit: ofProcess(async ({ victim, random }) => {
    await victim.end(random.pick(['exit', 'SIGTERM'] as const));
    await victim.start();
  }),
  // Its goodbye arrives and it hears nothing more, so only its own word keeps it from serving out its lease.
  goodbye: ofProcess(async ({ victim, hold }) => {
    victim.proxy.silence('replies');
    victim.signal('SIGHUP');
    await hold();
    victim.proxy.heal();
  }),
  block: ofProcess(({ victim, random }) =>
    victim.order({ type: 'block', ms: victim.role.lease * random.between(0.5, 3) }),
  ),
  skew: ofProcess(async ({ victim, random, hold }) => {
    const skew = random.pick([HOUR_MS, -HOUR_MS]);
    await victim.skew(skew);
    await hold();
    await victim.skew(-skew);
  }),
  cut: ofProcess(async ({ victim, hold }) => {
    victim.proxy.cut();
    await hold();
    victim.proxy.heal();
  }),
  silence: ofProcess(async ({ victim, random, hold }) => {
    victim.proxy.silence(random.pick([undefined, 'requests', 'replies'] as const));
    await hold();
    // Either what was held back arrives late, or those connections never speak again.
    if (random.chance(0.25)) victim.proxy.forget();
    victim.proxy.heal();
  }),
  pgbouncer: ofProcess(async ({ organization, victim }) => {
    const pooler = await launchPgBouncer(victim.proxy.url);
    await victim.end('close');
    await victim.start(pooler.url);
    await organization.recovered();
    await victim.end('close');
    await Promise.all([pooler.dispose(), victim.start()]);
  }),
  'window-overflow': ofProcess(({ victim }) => victim.order({ type: 'overflow-window' })),
  'link-overflow': ofProcess(({ victim }) => victim.order({ type: 'overflow-links' })),
  'large-schedule': ofProcess(({ victim }) => victim.order({ type: 'large-schedule' })),
  // One app can renew and cannot read the log. The other's invalidations must get through.
  'unreadable-log': ofServers(async ({ organization }) => {
    const rowsOf = 'keytracker.rows_of(about text[], reader text, since bigint, most integer)';
    await organization.queryRegistry(`alter function ${rowsOf} rename to intact;
      create function ${rowsOf} returns json language plpgsql stable as $$
      begin
        if reader = 'admin' then raise insufficient_privilege; end if;
        return keytracker.intact(about, reader, since, most);
      end $$`);
    await sleep(LONGEST_LEASE);
    await organization.invalidatedBy(2);
    await organization.queryRegistry(`drop function ${rowsOf}; alter function keytracker.intact rename to rows_of`);
  }),
  'forced-epoch': ofServers(({ organization }) =>
    organization.queryRegistry('select keytracker.lock_epoch(keytracker.lock_epoch())'),
  ),
  terminate: ofServers(({ organization }) =>
    organization.queryRegistry(`select pg_terminate_backend(pid) from pg_stat_activity
      where backend_type = 'client backend' and pid <> pg_backend_pid()`),
  ),
  'registry-restart': ofServers(async ({ organization: { registry }, random }) => {
    await registry.stop();
    await downtime(random);
    await registry.start();
  }),
  'registry-crash': ofServers(async ({ organization: { registry }, random }) => {
    await registry.crash(random.pick(['SIGQUIT', 'SIGKILL'] as const));
    await downtime(random);
    await registry.start();
  }),
  'registry-restore': {
    ...ofServers(async ({ organization }) => {
      const { registry } = organization;
      if (organization.backup === undefined) {
        await registry.stop();
        organization.backup = await registry.backup();
        await registry.start();
        await organization.invalidatedBy(3);
      }
      await registry.stop();
      await registry.restore(organization.backup);
      await registry.start();
    }),
    losesCommits: true,
  },
  'registry-recreate': {
    ...ofServers(async ({ organization: { registry } }) => {
      await registry.stop();
      // A new server cannot know of the old one's leases, so the promise asks for one lease between the two.
      await Promise.all([registry.restore(), sleep(LONGEST_LEASE)]);
      await registry.start();
    }),
    losesCommits: true,
  },
  'registry-drop': {
    ...ofServers(async ({ organization }) => {
      await organization.queryRegistry('drop schema keytracker cascade').catch(async (error: unknown) => {
        if ((error as { code?: string }).code !== DEADLOCK) throw error;
        // Busy processes can win every such race. Under another name, no new statement gets in the way.
        await organization.queryRegistry('alter schema keytracker rename to doomed');
        await sleep(LONGEST_LEASE);
        await organization.queryRegistry('drop schema doomed cascade');
      });
    }),
    losesCommits: true,
  },
  'redis-rollback': ofServers(async ({ organization, random }) => {
    const redis = random.pick(organization.redis);
    await redis.snapshot();
    await organization.invalidatedBy(3);
    await redis.restart();
  }),
  // Writes that were sent before an invalidation arrive after it.
  'redis-pause': ofServers(async ({ organization, random, hold }) => {
    const redis = random.pick(organization.redis);
    redis.pause();
    await hold();
    redis.resume();
  }),
} satisfies Record<string, Fault>;

export type FaultName = keyof typeof FAULTS;

export const FAULT_NAMES = Object.keys(FAULTS) as FaultName[];
