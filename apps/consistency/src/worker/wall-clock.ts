const TrueDate = Date;
let skewMs = 0;

/** The machine's wall clock, which is also the registry's. */
export const trueTime = TrueDate.now;

const skewedTime = (): number => trueTime() + skewMs;

/** From here on, `Date.now()` and `new Date()` in this process are off by `ms`. */
export function skewWallClock(ms: number): void {
  skewMs = ms;
  TrueDate.now = skewedTime;
  globalThis.Date = new Proxy(TrueDate, {
    construct: (target, args) => Reflect.construct(target, args.length === 0 ? [skewedTime()] : args) as Date,
  });
}
