import { startProxy } from '@keytracker/proxy';
import { now } from '../../clock.js';
import type { Version } from '../../history/format.js';
import { type Party, PROXY_READ_WAYS, PROXY_WRITE_WAYS, ROW_COUNTS, SHARED_ACCOUNTS } from '../../workload.js';
import { CREDENTIALS, type Headers, LANGUAGES } from '../app/callers.js';
import { type App, senderTo } from '../app/start-app.js';
import type { Value } from '../context.js';
import type { Slot } from '../keys.js';
import type { Lane } from '../reader.js';
import { Account } from '../trackers.js';
import { startOriginServer } from './origin-server.js';

type Visitors = readonly (readonly [Party, Headers])[];

const STRANGER = ['a stranger', {}] as const;
const VISITORS: Record<(typeof PROXY_READ_WAYS)[number], Visitors> = {
  'proxy-streamed': [STRANGER, STRANGER, ['a stranger', { 'cache-control': 'no-cache' }]],
  'proxy-vary': [...LANGUAGES].map(([party, language]) => [party, { 'accept-language': language }]),
  'proxy-identity': [STRANGER, STRANGER, ['ann', CREDENTIALS.get('ann')!], ['bob', CREDENTIALS.get('bob')!]],
  'proxy-ruled': [STRANGER],
};

/** A lot has the same URL here as in the Nest app, so the rules of each cover the entries of both. */
const RULES = [
  { name: 'bid', when: { method: 'POST', path: '/lot/(\\d+)' }, invalidate: { key: '/route-ruled?lot=$1' } },
];

/** Starts a proxy on the process's client, so that it meets the same faults, and gives its reads and writes. */
export async function proxied({ context, problems }: App): Promise<{ lanes: Lane[]; writes: (() => Promise<void>)[] }> {
  const { cache, random, role } = context;
  const origin = await startOriginServer(context);
  const { url } = await startProxy({ cache, origin, port: 0, rules: RULES, trackers: [Account], ttl: 600_000 });
  const send = senderTo(Number(new URL(url).port), role);

  async function request(slot: Slot): Promise<void> {
    const [caller, headers] = random.pick(VISITORS[slot.way as keyof typeof VISITORS]);
    const path = slot.way === 'proxy-ruled' ? `/route-ruled?lot=${slot.n}` : `/${slot.label}`;
    const began = now();
    context.observe(slot, began, await send<Value>('GET', path, headers), caller);
  }

  async function write(way: (typeof PROXY_WRITE_WAYS)[number]): Promise<void> {
    const [promised, before] = [context.beginWrite(way), problems()];
    const path =
      way === 'proxy-rule' ? `/lot/${random.below(ROW_COUNTS.lot)}` : `/account/${random.skewedBelow(SHARED_ACCOUNTS)}`;
    const floors = await send<Version[]>('POST', path);
    // The response stands where an invalidation fails, and has then promised nothing.
    if (problems() === before && !context.closing) promised(floors);
  }

  return {
    lanes: [{ ways: PROXY_READ_WAYS, request, requestsARound: 2, mostAtOnce: 8 }],
    writes: PROXY_WRITE_WAYS.map((way) => () => write(way)),
  };
}
