import autocannon from 'autocannon';
import type { OpenLoad } from '../rows/nest.js';
import { serve } from '../run/serve.js';
import { check, now } from '../run/timing.js';

const open: OpenLoad = async ({ body }) => ({
  async load(port, ms) {
    const start = now();
    const url = `http://127.0.0.1:${port}/users/7`;
    const result = await autocannon({ url, connections: 32, duration: ms / 1000, sampleInt: 50, expectBody: body });
    const wrong = result.errors + result.non2xx + result.mismatches;
    check(wrong === 0, `${wrong} requests failed or had the wrong body`);
    return { answers: result['2xx'], ms: now() - start };
  },
});

serve(open);
