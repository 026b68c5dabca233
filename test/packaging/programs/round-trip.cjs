// Caches through one copy of keytracker, with a tracker that another copy defined, and prints what was read.
const load = require('./load.cjs');

async function main(url, clientHow, clientName, trackerHow, trackerName) {
  const { createKeyTracker, KeyTracker } = await load(clientHow, clientName);
  const other = await load(trackerHow, trackerName);
  const User = other.Trackers?.User ?? other.tracker('User', { params: [other.param.int('id')] });

  const cache = await createKeyTracker({ app: `app-${process.pid}`, registry: url });
  const id = process.pid;
  await cache.run(async () => {
    await cache.set('/untagged', 'kept');
    User(id);
    await cache.set('/tagged', 'old');
  });
  const before = await cache.getMany(['/tagged', '/untagged']);
  const keys = (await User(id).keys()).map(({ key }) => key);
  await User(id).invalidate();
  const after = await cache.getMany(['/tagged', '/untagged']);
  await cache.close();
  console.log(JSON.stringify({ before, keys, after, sameCopy: other.KeyTracker === KeyTracker }));
}

main(...process.argv.slice(2));
