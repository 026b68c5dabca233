// Injects the KeyTracker of `keytracker` from the module of `keytracker/nest`, and prints what a cached route answered.
const load = require('./load.cjs');

async function main(how, nestName) {
  await load(how, 'reflect-metadata');
  const { Controller, Get, Module } = await load(how, '@nestjs/common');
  const { NestFactory } = await load(how, '@nestjs/core');
  const { KeyTracker, tracker } = await load(how, 'keytracker');
  const { Cached, KeyTrackerModule, Track } = await load(how, nestName);
  const { startRegistry } = await load(how, 'keytracker/testing');

  const User = tracker('User', { params: ['id'] });
  class Users {
    find() {
      return { name: 'Ada' };
    }
  }
  const find = Object.getOwnPropertyDescriptor(Users.prototype, 'find');
  const decorated = Reflect.decorate([Get(':id'), Track(User), Cached({ ttl: '5m' })], Users.prototype, 'find', find);
  Object.defineProperty(Users.prototype, 'find', decorated);
  Controller('users')(Users);

  const registry = await startRegistry();
  class App {}
  Module({ imports: [KeyTrackerModule.forRoot({ app: 'users', registry: registry.url })], controllers: [Users] })(App);
  const app = await NestFactory.create(App, { logger: ['error'] });
  await app.listen(0, '127.0.0.1');

  const url = `${await app.getUrl()}/users/1`;
  const read = async () => (await fetch(url)).headers.get('X-Cache');
  const answers = [await read(), await read()];
  await app.get(KeyTracker).invalidate(User(1));
  answers.push(await read());
  await app.close();
  await registry.stop();
  console.log(JSON.stringify(answers));
}

main(...process.argv.slice(2));
