import { Session } from 'node:inspector/promises';

export interface Call {
  id: number;
  method: string;
  args: unknown[];
}

type Methods = Record<string, (...args: never[]) => unknown>;

/** Answers the parent's calls. The first is `open`, which gives the other methods. */
export function serve(open: (setup: never) => Promise<object>): void {
  const session = new Session();
  const methods: Methods = {
    open: async (setup) => void Object.assign(methods, await open(setup)),
    async startProfile() {
      session.connect();
      await session.post('Profiler.enable');
      await session.post('Profiler.setSamplingInterval', { interval: 250 });
      await session.post('Profiler.start');
    },
    stopProfile: async () => (await session.post('Profiler.stop')).profile,
  };
  process.on('disconnect', () => process.exit());
  process.on('message', ({ id, method, args }: Call) => {
    Promise.resolve()
      .then(() => methods[method]!(...(args as never[])))
      .then(
        (result) => process.send!({ id, result }),
        (error: unknown) => process.send!({ id, error: error instanceof Error ? error.stack : String(error) }),
      );
  });
}
