import autocannon from 'autocannon';
import type { OpenLoad } from '../rows/nest.js';
import { keepToCoreOf } from '../run/own-core.js';
import { serve } from '../run/serve.js';
import { check, now } from '../run/timing.js';

const CONNECTIONS = 32;
const FEWEST_ANSWERS = 2 * CONNECTIONS;
const MOST_SECONDS = 30;

const open: OpenLoad = async ({ body }) => ({
  async load(port, ms) {
    const url = `http://127.0.0.1:${port}/users/7`;
    const limits = { connections: CONNECTIONS, duration: MOST_SECONDS, timeout: MOST_SECONDS, sampleInt: 50 };
    let answers = 0;
    let [first, last] = [0, 0];
    const result = await new Promise<autocannon.Result>((resolve, reject) => {
      const run = autocannon({ url, expectBody: body, ...limits }, (error: Error | null, done) =>
        error ? reject(error) : resolve(done),
      );
      // From the first answer to the last, which leaves out autocannon's own start and its report.
      run.on('response', () => {
        last = now();
        first ||= last;
        if (++answers >= FEWEST_ANSWERS && last - first >= ms) run.stop();
      });
    });
    const wrong = result.errors + result.non2xx + result.mismatches;
    check(wrong === 0, `${wrong} requests failed or had the wrong body`);
    check(answers >= FEWEST_ANSWERS, `Only ${answers} requests were answered in ${MOST_SECONDS} s`);
    return { answers: answers - 1, ms: last - first };
  },
});

keepToCoreOf('load');
serve(open);
