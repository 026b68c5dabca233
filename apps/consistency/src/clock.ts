/** Milliseconds on the machine's monotonic clock. Unlike `performance.now()`, it reads the same in every process. */
export function now(): number {
  const [seconds, nanoseconds] = process.hrtime();
  return seconds * 1e3 + nanoseconds / 1e6;
}
