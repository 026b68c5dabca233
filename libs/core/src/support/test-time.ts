import { type FakeClock, installedClock } from './fake-timers.js';
import { keepTicksFlowing, performance } from './time.js';

let followed: { clock: FakeClock; date: number; advanced: number; reading: number } | undefined;

/**
 * The monotonic clock as a test with fake timers has it, or `undefined` without those. It stands still from when we
 * first see them, and moves on as they are advanced or set to a later date. It never goes back.
 */
export function testTime(): number | undefined {
  const clock = installedClock();
  if (clock === undefined) return (followed = undefined);
  keepTicksFlowing();
  const [seconds, nanoseconds] = clock.hrtime();
  const advanced = seconds * 1000 + nanoseconds / 1e6;
  const date = clock.now;
  const reading =
    followed?.clock === clock
      ? followed.reading + Math.max(0, advanced - followed.advanced, date - followed.date)
      : performance.now() + advanced;
  followed = { clock, date, advanced, reading };
  return reading;
}
