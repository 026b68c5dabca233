import { send, workload } from '@blog/app';
import { Random } from '../run/borrowed.js';
import { serve } from '../run/serve.js';
import { check, repeat } from '../run/timing.js';

const CALLERS = 16;
/** A comment may come just as its article is deleted. */
const MOST_FAILED_WRITES = 0.005;

/** Sends one blog the same endless traffic as every other. */
export function open({ url, oneWriteIn }: { url: string; oneWriteIn: number }) {
  const random = new Random('blog');
  const requests = workload(() => random.next(), 1 / oneWriteIn);
  let [sent, failed] = [0, 0];

  async function load(ms: number) {
    let [reads, hits] = [0, 0];
    const rate = await repeat(ms, CALLERS, async () => {
      const request = requests.next().value;
      const { status, hit } = await send(url, request);
      sent++;
      if (request.method === 'GET') reads++;
      if (hit) hits++;
      if (status < 400 || status === 404) return;
      check(request.method !== 'GET', `${request.path} was answered with ${status}`);
      check(++failed <= 1 + sent * MOST_FAILED_WRITES, `${failed} writes of ${sent} requests failed`);
    });
    return { rate, hitRate: (100 * hits) / reads };
  }
  return Promise.resolve({ load });
}

serve(open);
