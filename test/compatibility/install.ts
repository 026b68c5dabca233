import { cpSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { link, ROOT, succeed } from '../workspace/shell.js';

const HERE = join(ROOT, 'test/compatibility');
const UPDATE_LOCKS = process.env.KEYTRACKER_UPDATE_LOCKS === '1';

/** Leaves keytracker.tgz and trackers.tgz in `scratch`. */
export async function packBoth(scratch: string) {
  async function pack(directory: string, name: string, flags: string[] = []) {
    const PATH = `${process.env.PATH}${delimiter}${join(ROOT, 'node_modules/.bin')}`;
    const printed = await succeed(directory, ['npm', 'pack', '--json', '--pack-destination', scratch, ...flags], {
      PATH,
    });
    renameSync(join(scratch, JSON.parse(printed)[0].filename), join(scratch, name));
  }

  await succeed(ROOT, ['node', 'scripts/build.js']);
  await pack(ROOT, 'keytracker.tgz', ['--ignore-scripts']);

  const source = join(scratch, 'trackers');
  cpSync(join(ROOT, 'apps/demo/trackers'), source, { recursive: true, filter: (path) => !path.endsWith('dist') });
  link(join(source, 'node_modules/@types/node'), join(ROOT, 'node_modules/@types/node'));
  const peer = join(source, 'node_modules/keytracker');
  mkdirSync(peer);
  await succeed(peer, ['tar', '-xzf', join(scratch, 'keytracker.tgz'), '--strip-components=1']);
  await pack(source, 'trackers.tgz');
}

/** Installs both tarballs beside the locked packages of the folder `name`, and compiles the app there. */
export async function installApp(scratch: string, name: string) {
  const directory = join(scratch, name);
  const filter = (path: string) => !(UPDATE_LOCKS && path.endsWith('package-lock.json'));
  cpSync(join(HERE, name), directory, { recursive: true, filter });
  cpSync(join(HERE, 'app'), directory, { recursive: true });
  cpSync(join(ROOT, '.npmrc'), join(directory, '.npmrc'));

  // Not `npm ci`: naming the tarballs makes npm read today's dependencies and peers from them. The rest stays locked.
  const flags = ['--prefer-offline', '--strict-peer-deps', '--no-audit', '--no-fund'];
  await succeed(directory, ['npm', 'install', ...flags, '../keytracker.tgz', '../trackers.tgz']);
  if (UPDATE_LOCKS) saveLock(directory, name);

  await succeed(directory, ['node', join(ROOT, 'node_modules/typescript/bin/tsc')]);
  return directory;
}

function saveLock(directory: string, name: string) {
  const lock = JSON.parse(readFileSync(join(directory, 'package-lock.json'), 'utf8'));
  // These two change with every commit.
  for (const packed of ['keytracker', '@demo/trackers']) delete lock.packages[`node_modules/${packed}`].integrity;
  writeFileSync(join(HERE, name, 'package-lock.json'), `${JSON.stringify(lock, null, 2)}\n`);
}
