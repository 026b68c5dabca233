import { useEffect, useState } from 'preact/hooks';

export type Query = Record<string, string | number | boolean | readonly string[] | undefined>;

export interface PageProps {
  params: URLSearchParams;
}

export function queryString(query: Query): string {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    value === undefined || value === '' ? [] : [value].flat().map((item) => [name, String(item)]),
  );
  return pairs.length > 0 ? `?${new URLSearchParams(pairs)}` : '';
}

/** What a page shows is in the fragment, so it can be linked to, and Back works. */
export function href(page: string, query: Query = {}): string {
  return `#/${page}${queryString(query)}`;
}

export function navigate(page: string, query: Query = {}): void {
  location.hash = href(page, query);
}

export function useRoute(): PageProps & { page: string } {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = (): void => setHash(location.hash);
    follow();
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);
  const [, page = '', query = ''] = /^#\/([^?]*)\??(.*)$/.exec(hash) ?? [];
  return { page, params: new URLSearchParams(query) };
}
