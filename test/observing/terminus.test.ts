import { expect, test } from '@jest/globals';
import { Controller, Get, Inject } from '@nestjs/common';
import { HealthCheckService, TerminusModule } from '@nestjs/terminus';
import { KeyTrackerHealthIndicator } from 'keytracker/nest';
import { startApp } from '../nest/harness.js';
import { freePort } from '../support/ports.js';

@Controller('health')
class HealthController {
  @Inject(HealthCheckService) health;
  @Inject(KeyTrackerHealthIndicator) cache;

  @Get()
  check() {
    return this.health.check([() => this.cache.isHealthy('cache')]);
  }
}

async function check(options) {
  const imports = [TerminusModule.forRoot({ logger: false })];
  const { app } = await startApp('express', { imports, controllers: [HealthController], options });
  const response = await fetch(`${await app.getUrl()}/health`, { headers: { connection: 'close' } });
  return [response.status, (await response.json()).details.cache];
}

test('is up with a lease', async () => {
  expect(await check({})).toEqual([200, { status: 'up', lagMs: expect.any(Number), undeliveredInvalidations: 0 }]);
});

test('is down without one', async () => {
  const registry = `postgres://nobody@127.0.0.1:${await freePort()}/registry`;
  expect(await check({ registry })).toEqual([503, { status: 'down', lagMs: null, undeliveredInvalidations: 0 }]);
});
