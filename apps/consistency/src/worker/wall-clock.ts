const TrueDate = Date;
let skewMs = 0;

/** The machine's wall clock, which is also the registry's. */
export const trueTime = TrueDate.now;

/** The wall clock has whole milliseconds, and may be slewed against the monotonic one. */
export const CLOCK_SLACK_MS = 1;

const skewedTime = (): number => trueTime() + skewMs;

/** From here on, `Date.now()` and `new Date()` in this process are off by `ms`. */
export function skewWallClock(ms: number): void {
  skewMs = ms;
  TrueDate.now = skewedTime;
  globalThis.Date = new Proxy(TrueDate, {
    construct: (target, args) => Reflect.construct(target, args.length === 0 ? [skewedTime()] : args) as Date,
  });
}
