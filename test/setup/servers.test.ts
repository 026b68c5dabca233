import { expect, test } from '@jest/globals';
import { Operations, toFailure } from '@keytracker/operations';
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { handOver, serverAccount } from '../../libs/testing/src/postgres/account.js';
import { queryAt } from '../faults/fleet.js';
import { Book, eventually, useOrganization } from '../support/organization.js';
import { describeWithPgBouncer, launchPgBouncer } from '../support/pgbouncer.js';
import { PostgresServer, registryUrl } from '../support/postgres.js';

const organization = useOrganization();

test('a SQL_ASCII database serves, with one warning', async () => {
  const { schema: name } = organization;
  await queryAt(registryUrl(), `create database ${name} encoding 'SQL_ASCII' locale 'C' template template0`);
  const cache = await organization.open({ registry: Object.assign(new URL(registryUrl()), { pathname: name }).href });
  expect(await cache.set('k', 1)).toBe(true);
  expect(organization.warnings).toEqual([expect.stringMatching(/encoding SQL_ASCII.*UTF8/)]);
});

test('a server without TLS is no outage', async () => {
  const opening = organization.open({ registry: `${registryUrl()}?sslmode=verify-full`, requireRegistry: true });
  await expect(opening).rejects.toThrow(/offers no TLS/);
});

test('a certificate that fails its check is no outage, and the advice mends it', async () => {
  const directory = mkdtempSync('/tmp/keytracker-tls-');
  const [key, certificate] = [join(directory, 'key.pem'), join(directory, 'certificate.pem')];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=registry -addext';
  const args = [...request.split(' '), 'subjectAltName=IP:127.0.0.1', '-keyout', key, '-out', certificate];
  execFileSync('openssl', args, { stdio: 'ignore' });
  chmodSync(key, 0o600);
  handOver(serverAccount(), directory);
  const server = await PostgresServer.launch({
    settings: { ssl: 'on', ssl_key_file: key, ssl_cert_file: certificate },
  });
  const registry = `${server.url}?sslmode=require`;
  const operations = new Operations({ registry, actor: 'test' });
  try {
    const cause = /failed the check of its TLS certificate: self.signed.*sslrootcert/;
    const refused = await organization.open({ registry });
    expect(await refused.getOrSet('k', () => 1)).toBe(1);
    await refused.close();
    expect(organization.warnings[0]).toMatch(cause);
    expect(organization.warnings.join()).not.toMatch(/unavailable|is back/);
    const failure = await operations.status().catch(toFailure);
    expect(failure).toEqual({ code: 'configuration', message: expect.stringMatching(cause) });

    const cache = await organization.open({ registry: `${registry}&sslrootcert=${certificate}` });
    expect(await cache.set('k', 1)).toBe(true);
    await cache.close();
  } finally {
    await operations.close();
    await server.dispose();
    rmSync(directory, { recursive: true });
  }
});

describeWithPgBouncer('behind PgBouncer', () => {
  test.each([0, 1])('no shared session is left listening or renamed (server_round_robin = %d)', async (inTurn) => {
    const pooler = await launchPgBouncer(registryUrl(), { server_round_robin: inTurn, default_pool_size: 2 });
    const sessions = [1, 2].map(() => new pg.Client(`${pooler.url}?application_name=shop`));
    const inEach = (text: string) => Promise.all(sessions.map(async (client) => (await client.query(text)).rows));
    try {
      for (const client of sessions) await client.connect();
      // Two open transactions hold the whole pool.
      for (const text of ['begin', 'commit']) await inEach(text);
      const cache = await organization.open({ registry: pooler.url });
      expect(await cache.set('k', 1)).toBe(true);
      await cache.close();
      await inEach('begin');
      expect(await inEach('select pg_listening_channels()')).toEqual([[], []]);
      expect(JSON.stringify(await inEach('show application_name'))).not.toContain('keytracker');
    } finally {
      await Promise.all(sessions.map((client) => client.end()));
      await pooler.dispose();
    }
  });

  test('notifications come in session mode', async () => {
    const pooler = await launchPgBouncer(registryUrl(), { pool_mode: 'session', default_pool_size: 10 });
    try {
      const cache = await organization.open({ registry: pooler.url, lease: '1h', pollInterval: '20m' });
      const writer = await organization.open();
      await cache.set('k', 1, { trackers: [Book(1)] });
      await eventually(() => expect(cache.stats().lagMs).toBeGreaterThan(300));
      await writer.invalidate(Book(1), { wait: 'commit' });
      await eventually(async () => expect(await cache.has('k')).toBe(false));
      await cache.close();
    } finally {
      await pooler.dispose();
    }
  });
});
