/** What we use of a clock of @sinonjs/fake-timers, which Sinon, Jest and Vitest all install. */
export interface FakeClock {
  /** What `Date.now()` gives. */
  readonly now: number;
  /** How far it was advanced since it was installed. */
  hrtime(): [seconds: number, nanoseconds: number];
  /** Runs the callbacks that its `process.nextTick` and `queueMicrotask` hold. */
  runMicrotasks(): void;
}

/** Each fake points to its clock, which keeps what it replaced under the name with an underscore. */
type MaybeFake = { clock?: FakeClock & Record<string, unknown>; _isMockFunction?: boolean } | undefined;

/** Jest hands this to every CommonJS module. */
declare const jest: { now?: () => number } | undefined;

const jestNow = typeof jest === 'undefined' ? undefined : jest.now;

/** Jest's legacy timers fake no clock, and only count how far they were advanced. */
const LEGACY_CLOCK: FakeClock = {
  get now() {
    return jestNow!();
  },
  hrtime: () => [0, jestNow!() * 1e6],
  runMicrotasks: () => {},
};

export function clockBehind(fake: unknown): FakeClock | undefined {
  return (fake as MaybeFake)?.clock;
}

/** The original of a global such as `setTimeout`, whether or not it is faked. */
export function unfaked<T>(value: T, name: string): T {
  const clock = (value as MaybeFake)?.clock;
  return clock === undefined ? value : unfaked(clock[`_${name}`] as T, name);
}

/** The clock with which a test moves time, if there is one. */
export function installedClock(): FakeClock | undefined {
  const clock = clockBehind(Date) ?? clockBehind(globalThis.setTimeout);
  if (clock !== undefined || jestNow === undefined) return clock;
  // Legacy timers count from zero. Under a mere spy, Jest gives the date.
  return (globalThis.setTimeout as MaybeFake)?._isMockFunction && jestNow() < Date.now() / 2 ? LEGACY_CLOCK : undefined;
}
