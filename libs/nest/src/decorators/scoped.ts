import { declare } from './declare.js';

/** Opens a fresh scope for each call: of a cron job, a queue worker or any provider's method. */
export function Scoped(): ClassDecorator & MethodDecorator {
  return declare({ kind: 'scoped' });
}
