// A process with classes of its own, which classes.test.ts commands.
import { ObjectId } from 'bson';
import { Decimal } from 'decimal.js';
import { createKeyTracker, type KeyTracker, type KeyTrackerOptions, registerClass } from 'keytracker';
import { redisStore } from 'keytracker/redis';

class Order {
  id = new ObjectId('65a000000000000000000001');
  total = new Decimal('0.1');
  constructor(readonly madeBy: string) {}
}

/** As from two modules, whose decorators differ. */
const [Public, Private] = [0, 1].map(() => class Dto {});

const make = { order: (madeBy) => new Order(madeBy), public: () => new Public(), private: () => new Private() };
const warnings: string[] = [];
let cache: KeyTracker;

function show(value: any) {
  if (value instanceof Order) return `${value.madeBy} ${value.id.toHexString()} ${value.total.plus('0.2')}`;
  return value instanceof Public ? 'public' : value instanceof Private ? 'private' : value;
}

const commands = {
  async open(options: KeyTrackerOptions, redis: string) {
    const logger = { warn: (message: string) => void warnings.push(message) };
    cache = await createKeyTracker({ ...options, logger, stores: [redisStore(redis, { timeout: '20s' })] });
  },
  register: () => [Order, ObjectId, Decimal].forEach((type) => registerClass(type as typeof Order)),
  fill: async (key: string, kind: string, madeBy: string) => show(await cache.getOrSet(key, () => make[kind](madeBy))),
  get: async (key: string) => show(await cache.get(key)),
  delete: async (key: string) => void (await cache.delete(key)),
  stats: () => ({ ...cache.stats(), warnings }),
  close: () => cache.close(),
};

process.on('disconnect', () => process.exit(1));
process.on('message', async ({ id, name, args }: { id: number; name: string; args: unknown[] }) => {
  try {
    process.send!({ id, value: await commands[name](...args) });
  } catch (error) {
    process.send!({ id, error: { name: (error as Error).name, message: (error as Error).message } });
  }
});
