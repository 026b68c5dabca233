import 'reflect-metadata';
import { expect, test } from '@jest/globals';
import { ApolloDriver } from '@nestjs/apollo';
import { Inject, Injectable, Scope } from '@nestjs/common';
import { ContextIdFactory, REQUEST } from '@nestjs/core';
import { Args, CONTEXT, Context, GraphQLModule, Parent, Query, ResolveField, Resolver } from '@nestjs/graphql';
import { tracker } from 'keytracker';
import { Cached, Invalidates, Track } from 'keytracker/nest';
import { ClsModule, ClsService } from '../nest/nestjs-cls.js';
import { startApp, startContext } from './harness.js';

let runs = 0;
const stamped = (text: string) => `${text} ${++runs}`;

/** Whose answers the callers `a`, `b` and `a` get, and whether the second `a` gets the first one's. */
async function outcomeOf(ask: (caller: string) => Promise<string>) {
  const answers = [await ask('a'), await ask('b'), await ask('a')];
  return `${answers.map((answer) => answer.split(' ')[0]).join(' ')} ${answers[0] === answers[2] ? 'hit' : 'miss'}`;
}

test('a provider that is made for each request is cached only where its address tells them apart', async () => {
  @Injectable()
  class Tenant {
    constructor(@Inject(REQUEST) readonly request: { tenant: string }) {}
  }
  @Injectable()
  class Reports {
    readonly name: string;
    constructor(@Inject(Tenant) { request }: Tenant) {
      this.name = request.tenant;
    }
    @Cached() async bare() {
      return stamped(this.name);
    }
    @Cached({ key: () => 'report' }) async keyed() {
      return stamped(this.name);
    }
    @Cached({ variant: (language: string) => ({ language }) }) async byLanguage(_language: string) {
      return stamped(this.name);
    }
    @Cached({
      variant(this: Reports) {
        return { tenant: this.name };
      },
    })
    async byVariant() {
      return stamped(this.name);
    }
    @Cached({
      key(this: Reports) {
        return `report:${this.name}`;
      },
    })
    async byKey() {
      return stamped(this.name);
    }
    @Cached({ variant: () => ({}) }) async shared() {
      return stamped('all');
    }
  }
  const { app, cache, warnings } = await startContext({ providers: [Tenant, Reports] });
  const outcomes = {};
  for (const method of ['bare', 'keyed', 'byLanguage', 'byVariant', 'byKey', 'shared']) {
    outcomes[method] = await outcomeOf(async (tenant) => {
      const id = ContextIdFactory.create();
      app.registerRequestByContextId({ tenant }, id);
      return (await app.resolve(Reports, id))[method]('en');
    });
  }
  expect(outcomes).toEqual({
    bare: 'a b a miss',
    keyed: 'a b a miss',
    byLanguage: 'a b a miss',
    byVariant: 'a b a hit',
    byKey: 'a b a hit',
    shared: 'all all all hit',
  });
  expect(cache.stats().refusedWrites.unsafe).toBe(9);
  expect(warnings).toEqual(Array(3).fill(expect.stringMatching(/Reports\..*request-scoped.*Give it a variant/)));
});

test('instances of a transient provider do not share results', async () => {
  @Injectable({ scope: Scope.TRANSIENT })
  class Table {
    name = '';
    @Cached() async rows() {
      return stamped(this.name);
    }
  }
  const { app } = await startContext({ providers: [Table] });
  expect(await outcomeOf(async (name) => Object.assign(await app.resolve(Table), { name }).rows())).toBe('a b a miss');
});

test('a method that reads its caller from nestjs-cls is cached only where its address does too', async () => {
  @Injectable()
  class Reports {
    constructor(@Inject(ClsService) readonly cls) {}
    @Cached() async bare() {
      return stamped(this.cls.get('tenant'));
    }
    @Cached({
      variant(this: Reports) {
        return { tenant: this.cls.get('tenant') };
      },
    })
    async varied() {
      return stamped(this.cls.get('tenant'));
    }
    @Cached() async around() {
      return stamped(await this.varied());
    }
    @Cached() async unread() {
      return stamped('all');
    }
  }
  const { app, warnings } = await startContext({ imports: [ClsModule.forRoot()], providers: [Reports] });
  const ask = (method: string) => (tenant: string) =>
    app.get(ClsService).runWith({ tenant }, () => app.get(Reports)[method]());
  const outcomes = [];
  for (const method of ['bare', 'varied', 'around', 'unread']) outcomes.push(await outcomeOf(ask(method)));
  expect(outcomes).toEqual(['a b a miss', 'a b a hit', 'a b a miss', 'all all all hit']);
  expect((await Promise.all(['a', 'b'].map(ask('bare')))).map((answer) => answer[0])).toEqual(['a', 'b']);
  expect(warnings).toEqual(Array(2).fill(expect.stringContaining('it reads tenant of nestjs-cls')));
});

test("a resolver's key may not leave out its context", async () => {
  const text = () => String;
  @Resolver()
  class Viewer {
    @Query(text) @Cached() bare(@Context('viewer') viewer: string) {
      return stamped(viewer);
    }
    @Query(text) @Cached({ key: () => 'me' }) keyed(@Context('viewer') viewer: string) {
      return stamped(viewer);
    }
    @Query(text)
    @Cached({ key: () => 'me', variant: (viewer: string) => ({ viewer }) })
    varied(@Context('viewer') viewer: string, @Context() _context: object) {
      return stamped(viewer);
    }
    @Query(text) @Cached({ key: () => 'all' }) all(@Args('page', { type: text, defaultValue: '1' }) _page: string) {
      return stamped('all');
    }
  }
  @Resolver()
  class Injected {
    constructor(@Inject(CONTEXT) readonly context) {}
    @Query(text) @Cached() injected(@Args('page', { type: text, defaultValue: '1' }) _page: string) {
      return stamped(this.context.req.headers.viewer);
    }
  }
  const context = ({ req }) => ({ req, viewer: req.headers.viewer });
  const { send, warnings } = await startApp('express', {
    imports: [GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: true, context })],
    providers: [Viewer, Injected],
  });
  const outcomes = [];
  for (const field of ['bare', 'keyed', 'varied', 'all', 'injected']) {
    const body = [JSON.stringify({ query: `{ ${field} }` })];
    const headers = (viewer: string) => ({ 'content-type': 'application/json', viewer });
    const ask = async (viewer: string) => (await send('POST', '/graphql', { headers: headers(viewer), body })).json;
    outcomes.push(await outcomeOf(async (viewer) => (await ask(viewer)).data[field]));
  }
  expect(outcomes).toEqual(['a b a hit', 'a b a miss', 'a b a hit', 'all all all hit', 'a b a miss']);
  expect(warnings).toEqual([
    expect.stringMatching(/Viewer.keyed.*leaves out parameter 1/),
    expect.stringMatching(/Injected.injected.*request-scoped/),
  ]);
});

test("a method's invalidations reach it however an argument is spelled, or it is not stored", async () => {
  const Item = tracker('Item', { params: ['id'] });
  const Shelf = tracker('Shelf', { keys: '/shelf/*' });
  const Book = tracker('Book', { params: ['id'], parents: () => [Shelf()] });
  @Injectable()
  class Items {
    @Track(Item) @Cached() async find(_id: unknown) {
      return ++runs;
    }
    @Track(Item) @Cached({ isolate: true }) async isolated(_id: unknown) {
      return ++runs;
    }
    @Invalidates(Item) async save(_id: unknown) {}
    @Track(Shelf) @Cached() async shelf() {
      return ++runs;
    }
    @Track(Book) @Cached() async book(_id: unknown) {
      return ++runs;
    }
  }
  const { app, cache, warnings } = await startContext({ providers: [Items] });
  const items = app.get(Items);
  for (const method of ['find', 'isolated']) {
    for (const [read, written] of [
      ['007', 7],
      [8, '008'],
    ]) {
      const first = await items[method](read);
      await items.save(70);
      expect(await items[method](read)).toBe(first);
      await items.save(written);
      expect(await items[method](read)).not.toBe(first);
    }
  }
  for (const method of ['shelf', 'book']) expect(await items[method](1)).not.toBe(await items[method](1));
  expect(cache.stats().refusedWrites.unsafe).toBe(4);
  expect(warnings).toEqual(Array(2).fill(expect.stringContaining('the tracker Shelf cannot track the key')));
});

test('a prefix or a language does not tell callers apart', async () => {
  @Injectable({ scope: Scope.REQUEST })
  class Orders {
    readonly prefix = 'orders';
    constructor(
      @Inject(REQUEST) readonly request: { user: string; language: string },
      @Inject(ClsService) readonly cls,
    ) {}
    @Cached({
      key(this: Orders) {
        return `${this.prefix}:all`;
      },
    })
    async byPrefix() {
      return stamped(this.request.user);
    }
    @Cached({
      variant(this: Orders) {
        return { language: this.request.language };
      },
    })
    async byLanguage() {
      return stamped(this.request.user);
    }
    @Cached({
      variant(this: Orders) {
        return { language: this.cls.get('lang') };
      },
    })
    async byLanguageInContext() {
      return stamped(this.request.user);
    }
    @Cached({
      key(this: Orders) {
        return `${this.prefix}:${this.request.user}`;
      },
    })
    async byUser() {
      return stamped(this.request.user);
    }
  }
  @Injectable()
  class Greetings {
    constructor(@Inject(ClsService) readonly cls) {}
    @Cached({
      variant(this: Greetings) {
        return { language: this.cls.get('lang') };
      },
    })
    async reading(name: string) {
      return stamped(this.cls.get(name));
    }
  }
  const { app } = await startContext({ imports: [ClsModule.forRoot()], providers: [Orders, Greetings] });
  const as = (work) => (user: string) => app.get(ClsService).runWith({ lang: 'en', memberId: user }, () => work(user));
  const outcomes = [];
  for (const method of ['byPrefix', 'byLanguage', 'byLanguageInContext', 'byUser']) {
    const ask = async (user: string) => {
      const id = ContextIdFactory.create();
      app.registerRequestByContextId({ user, language: 'en' }, id);
      return (await app.resolve(Orders, id))[method]();
    };
    outcomes.push(await outcomeOf(as(ask)));
  }
  for (const name of ['memberId', 'lang']) outcomes.push(await outcomeOf(as(() => app.get(Greetings).reading(name))));
  expect(outcomes).toEqual(['a b a miss', 'a b a miss', 'a b a miss', 'a b a hit', 'a b a miss', 'en en en hit']);
});

test("a variant by a field's parent does not answer for its context", async () => {
  @Resolver('Post')
  class Likes {
    @ResolveField()
    @Cached({ key: () => 'liked', variant: (post: string) => ({ post }) })
    async byPost(@Parent() _post: string, @Context() viewer: string) {
      return stamped(viewer);
    }
    @ResolveField()
    @Cached({ key: (post: string) => `liked:${post}`, variant: (_: string, viewer: string) => ({ viewer }) })
    async byBoth(@Parent() _post: string, @Context() viewer: string) {
      return stamped(viewer);
    }
  }
  const likes = (await startContext({ providers: [Likes] })).app.get(Likes);
  expect(await outcomeOf((viewer) => likes.byPost('1', viewer))).toBe('a b a miss');
  expect(await outcomeOf((viewer) => likes.byBoth('1', viewer))).toBe('a b a hit');
});
