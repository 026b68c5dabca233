const { writeSync } = require('node:fs');
const FakeTimers = require('@sinonjs/fake-timers');

const [bundle, when, setting] = process.argv.slice(2);
let clock;
// Sinon asks for this where a socket has a timeout, as ioredis gives its own.
const options = { shouldClearNativeTimers: 'redis' in JSON.parse(setting) };
const installAt = (moment) => void (when === moment && (clock = FakeTimers.install(options)));

installAt('before the import');
require(bundle)
  .run(JSON.parse(setting), {
    beforeClient: () => installAt('before the client'),
    afterClient: () => installAt('after the client'),
    advance: (milliseconds) => clock.tick(milliseconds),
    again() {
      clock.uninstall();
      clock = FakeTimers.install({ ...options, now: new Date('2040-01-01') });
    },
    pending: () => clock.countTimers() - (clock.jobs?.length ?? 0),
  })
  .then(
    (unavailable) => writeSync(1, `${unavailable} unavailable`),
    (error) => writeSync(1, error.stack),
  );
