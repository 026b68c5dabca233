import { createKeyTracker, type KeyTracker, memoryStore, param, RegistryUnavailableError, tracker } from 'keytracker';

const User = tracker('User', { params: [param.int('id')] });

export async function use(): Promise<void> {
  const cache: KeyTracker = await createKeyTracker({
    app: 'books',
    registry: 'postgres://127.0.0.1/books',
    trackers: { User },
    stores: [memoryStore({ frozen: true })],
    lease: '3s',
  });

  const user = await cache.getOrSet('/users/7', async () => ({ name: 'Ada' }), { ttl: '5m', trackers: [User(7)] });
  user.name.toUpperCase();
  // @ts-expect-error: the value has the type that the fill returns
  user.age.toFixed();
  // @ts-expect-error: a miss is undefined
  (await cache.get<string>('/motto')).toUpperCase();
  // @ts-expect-error: the tracker lacks its arguments
  await cache.invalidate(User);
  // @ts-expect-error: no such mode
  await cache.invalidateKeys('/users/*', { mode: 'deep' });
  // @ts-expect-error: the app is missing
  await createKeyTracker({});

  await User(7)
    .invalidate({ wait: 'commit' })
    .catch((error) => error instanceof RegistryUnavailableError && error.code);
}
