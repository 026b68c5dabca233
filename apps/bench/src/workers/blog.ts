import { type Caching, startBlog } from '@blog/app';
import { serve } from '../run/serve.js';
import { APP, type Place } from '../workload.js';

/** The blog, on the empty database at `url`. */
export async function open({ url, caching, ...place }: Place & { url: string; caching: Caching }) {
  const { registry, schema, lease, registryTimeout } = place;
  const options = { app: APP, registry, schema, lease, registryTimeout, ttl: '1h', requireRegistry: true } as const;
  const blog = await startBlog(url, caching, options);
  return { url: () => blog.url };
}

serve(open);
