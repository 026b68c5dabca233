import { ARTICLES, authorOf, TAGS, USERS } from './sample-data.js';

export interface BlogRequest {
  readonly method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  readonly path: string;
  readonly user?: number | undefined;
  readonly body?: object;
}

type Mix = readonly (readonly [weight: number, make: () => BlogRequest])[];

const SIGNED_IN = 0.25;

/** Endless traffic: a quarter of the readers are signed in, and new articles draw most. */
export function* workload(random: () => number, writeShare = 0.05): Generator<BlogRequest, never> {
  let newest = ARTICLES;
  let serial = 0;
  /** From 1, with a chance of about 1/n for n. */
  const popular = (count: number): number => Math.floor((count + 1) ** random());
  const article = (): number => newest + 1 - popular(newest);
  const user = (): number => popular(USERS);
  const tag = (): string => `tag-${popular(TAGS)}`;
  const get = (path: string): BlogRequest => ({ method: 'GET', path, user: random() < SIGNED_IN ? user() : undefined });
  const put = (path: string, body: object, by = user()): BlogRequest => ({ method: 'PUT', path, user: by, body });
  const text = (): string => `Text ${++serial}`;

  const publish = (): BlogRequest => {
    const tags = [...new Set([tag(), random() < 0.1 ? `new-${++serial}` : tag()])];
    const body = { slug: `post-${++newest}`, title: text(), body: text(), tags };
    return { method: 'POST', path: '/articles', user: authorOf(newest), body };
  };
  const edit = (id: number): BlogRequest => put(`/articles/post-${id}`, { body: text() }, authorOf(id));
  const remove = (id: number): BlogRequest => ({ method: 'DELETE', path: `/articles/post-${id}`, user: authorOf(id) });

  const reads: Mix = [
    [30, () => get(`/articles/post-${article()}`)],
    [20, () => get(`/articles/post-${article()}/comments`)],
    [14, () => get(`/articles?page=${popular(3) - 1}`)],
    [7, () => get(`/articles?tag=${tag()}`)],
    [5, () => get(`/articles?author=user-${user()}`)],
    [2, () => get(`/articles?favourited=user-${user()}`)],
    [5, () => ({ ...get('/feed'), user: user() })],
    [9, () => get(`/profiles/user-${user()}`)],
    [8, () => get('/tags')],
  ];
  const writes: Mix = [
    [35, () => put(`/articles/post-${article()}/favourite`, { on: random() < 0.8 })],
    [
      30,
      () => ({ method: 'POST', path: `/articles/post-${article()}/comments`, user: user(), body: { body: text() } }),
    ],
    [12, () => put(`/profiles/user-${user()}/following`, { on: random() < 0.7 })],
    [8, publish],
    [8, () => edit(article())],
    [5, () => put('/user/bio', { bio: text() })],
    [2, () => remove(1 + Math.floor(random() * newest))],
  ];
  for (;;) {
    const mix = random() < writeShare ? writes : reads;
    let left = random() * mix.reduce((sum, [weight]) => sum + weight, 0);
    yield mix.find(([weight]) => (left -= weight) < 0)![1]();
  }
}
