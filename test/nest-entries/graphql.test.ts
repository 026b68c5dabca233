import 'reflect-metadata';
import { EventEmitter, on } from 'node:events';
import { expect, test } from '@jest/globals';
import { ApolloDriver } from '@nestjs/apollo';
import { Inject, UseGuards } from '@nestjs/common';
import {
  Args,
  Field,
  GraphQLModule,
  Int,
  Mutation,
  ObjectType,
  Parent,
  Query,
  ResolveField,
  Resolver,
  Subscription,
} from '@nestjs/graphql';
import { createClient } from 'graphql-ws';
import { KeyTracker } from 'keytracker';
import { Cached, Invalidates, Track } from 'keytracker/nest';
import WebSocket from 'ws';
import { linkedKeys, onCleanup, Org, scopeConnections, startApp, taggingGuard, until, User } from './harness.js';

const int = { type: () => Int };
const renames = new EventEmitter();

@ObjectType()
class Person {
  @Field(() => Int) id!: number;
  @Field(() => String) name!: string;
}

@Resolver(() => Person)
@UseGuards(taggingGuard)
class People {
  name = 'Ada';
  runs = 0;
  beforeCommit = async (): Promise<unknown> => undefined;
  constructor(@Inject(KeyTracker) readonly cache: KeyTracker) {}

  @Query(() => Person)
  @Track(User)
  @Cached()
  person(@Args('id', int) id: number) {
    this.runs++;
    return { id, name: this.name };
  }

  @Invalidates(User)
  @Mutation(() => Boolean)
  rename(@Args('name') name: string, @Args('id', int) _id: number) {
    this.name = name;
    return true;
  }

  @Invalidates(User)
  async announce(_id: number) {}

  @Mutation(() => Boolean)
  async renameLate(@Args('id', int) id: number) {
    await this.announce(id);
    await this.beforeCommit();
    this.name = 'Late';
    return true;
  }

  @ResolveField(() => Boolean)
  @Track(Org, (person: Person) => `of-${person.id}`)
  store(@Parent() _person: Person, @Args('key') key: string) {
    return this.cache.set(key, 1);
  }

  /** With no decorated parameter, Nest calls it without any of its own machinery. */
  @ResolveField(() => Boolean)
  bare(person: Person) {
    return this.cache.set(`bare-${person.id}`, 1);
  }

  @Subscription(() => Person)
  renamed() {
    const events = on(renames, 'renamed');
    return {
      [Symbol.asyncIterator]: () => ({
        return: () => events.return!(),
        next: async () => {
          const { done, value } = await events.next();
          return { done, value: done ? undefined : { renamed: value[0] } };
        },
      }),
    };
  }
}

async function start() {
  // One context for every operation, so that it cannot be what tells them apart.
  const context = { req: {} };
  const started = await startApp('express', {
    imports: [
      GraphQLModule.forRoot({
        driver: ApolloDriver,
        autoSchemaFile: true,
        context: () => context,
        subscriptions: { 'graphql-ws': true },
      }),
    ],
    providers: [People],
    setup: (app) => app.use((_request: unknown, _response: unknown, next: () => void) => (Org('middleware'), next())),
  });
  scopeConnections(started.app, started.cache);
  const client = createClient({
    url: `ws://127.0.0.1:${started.port}/graphql`,
    webSocketImpl: WebSocket,
    lazy: false,
    retryAttempts: 0,
    onNonLazyError: () => {},
  });
  onCleanup(() => client.dispose());
  const ask = {
    http: async (query: string) => {
      const headers = { 'content-type': 'application/json' };
      return (await started.send('POST', '/graphql', { headers, body: [JSON.stringify({ query })] })).json;
    },
    ws: async (query: string) => (await client.iterate({ query }).next()).value,
  };
  return { ...started, client, ask, people: started.app.get(People) as People };
}

test.each(['http', 'ws'] as const)(
  'over %s, each operation has one scope from its guards to its fields',
  async (way) => {
    const { ask, cache, people, warnings } = await start();
    for (const id of [1, 2]) {
      expect(await ask[way](`{ person(id: ${id}) { store(key: "key-${id}") bare } }`)).toEqual({
        data: { person: { store: true, bare: true } },
      });
    }
    expect(await linkedKeys(cache, User(1))).toEqual(['People.person(1)', 'bare-1', 'key-1']);
    expect(await linkedKeys(cache, Org('of-2'))).toEqual(expect.arrayContaining(['key-2']));
    expect(await linkedKeys(cache, Org('guard'))).toHaveLength(6);
    expect(await linkedKeys(cache, Org('middleware'))).toHaveLength(way === 'http' ? 6 : 0);
    expect(await linkedKeys(cache, Org('upgrade'))).toEqual([]);

    const name = async () => (await ask[way]('{ person(id: 1) { name } }')).data.person.name;
    expect([await name(), people.runs]).toEqual(['Ada', 2]);
    await ask[way]('mutation { rename(id: 1, name: "Grace") }');
    expect(await name()).toBe('Grace');
    expect(warnings).toEqual([]);
  },
);

test.each(['http', 'ws'] as const)('over %s, an invalidation before the commit is repeated after it', async (way) => {
  const { ask, people } = await start();
  const name = async () => (await ask[way]('{ person(id: 1) { name } }')).data.person.name;
  people.beforeCommit = name;
  await ask[way]('mutation { renameLate(id: 1) }');
  expect([await name(), await name(), people.runs]).toEqual(['Late', 'Late', 2]);
});

test('each event of a subscription has a fresh scope', async () => {
  const { client, cache } = await start();
  const events = client.iterate({ query: 'subscription { renamed { store(key: "latest") } }' });
  await until(() => renames.listenerCount('renamed') > 0);
  for (const id of [1, 2]) {
    // A scope as old as the subscription would refuse the write.
    await cache.invalidate(Org(`of-${id}`));
    renames.emit('renamed', { id });
    expect((await events.next()).value).toEqual({ data: { renamed: { store: true } } });
  }
  expect(await linkedKeys(cache, Org('of-1'))).toEqual([]);
  expect(await linkedKeys(cache, Org('of-2'))).toEqual(['latest']);
  await events.return!();
});
