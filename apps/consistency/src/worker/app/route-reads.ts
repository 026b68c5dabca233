import { now } from '../../clock.js';
import type { Party, ROUTE_READ_WAYS } from '../../workload.js';
import type { Value } from '../context.js';
import type { Slot } from '../keys.js';
import { CREDENTIALS, type Headers, LANGUAGES } from './callers.js';
import type { App } from './start-app.js';

type Way = (typeof ROUTE_READ_WAYS)[number];
type Visitors = readonly (readonly [Party, Headers])[];

const STRANGERS: Visitors = [['a stranger', {}]];
const SIGNED_IN: Visitors = [...CREDENTIALS];
const SPEAKERS: Visitors = [...LANGUAGES].map(([party, language]) => [party, { 'accept-language': language }]);

const VISITORS: Record<Way, Visitors> = {
  route: SIGNED_IN,
  'route-interceptor': STRANGERS,
  'route-ruled': STRANGERS,
  'route-vary': SIGNED_IN,
  // Only strangers can hit here, so they come more often.
  'route-identity': [...SIGNED_IN, ...STRANGERS, ...STRANGERS],
  'route-header': SPEAKERS,
  'route-own-vary': SPEAKERS,
  'route-tenant': (['ann', 'bob'] as const).map((tenant) => [tenant, { 'x-tenant': tenant }]),
  'route-entity': STRANGERS,
};

export async function visitRoute({ context, send }: App, slot: Slot): Promise<void> {
  const [caller, headers] = context.random.pick(VISITORS[slot.way as Way]);
  const path = slot.way === 'route-ruled' ? `/${slot.way}?lot=${slot.n}` : `/${slot.label}`;
  const began = now();
  const body = await send<Value>('GET', path, headers);
  context.observe(
    slot,
    began,
    'passwordHash' in body ? { ...body, audience: 'nobody outside the server' as const } : body,
    caller,
  );
}
