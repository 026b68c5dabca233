export { PostgresServer } from '../../../test/support/postgres.js';
export { Child } from '../../bench/src/run/child.js';
export { serve } from '../../bench/src/run/serve.js';
export { Random, range } from '../../consistency/src/random.js';
