import type { Operations } from '@keytracker/operations';
import { Refusal } from '../http/refusal.js';

export interface Route {
  method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** Under `/api/`. A `*` takes one segment, which `run` gets as `name`. */
  path: string;
  /** A read-only console refuses `write`. */
  access: 'read' | 'write';
  /** The names that the query, or the body, may have. `Operations` checks their values. */
  fields: readonly string[];
  run(operations: Operations, input: never, call: { name: string; readOnly: boolean }): unknown;
}

const PAGE = ['app', 'limit', 'cursor'];
const TRACKER = ['tracker', 'args', 'unlisted'];
const INVALIDATION = [...TRACKER, 'keys', 'text', 'mode', 'apps', 'at', 'soft', 'reason', 'everything'];

function route(access: Route['access']) {
  return (line: `${Route['method']} ${string}`, fields: readonly string[], run: Route['run']): Route => {
    const [method, path] = line.split(' ') as [Route['method'], string];
    return { method, path, access, fields, run };
  };
}
const read = route('read');
const write = route('write');

export const ROUTES: readonly Route[] = [
  read('GET session', [], (_operations, _input, { readOnly }) => ({ readOnly })),
  read('GET status', [], (operations) => operations.status()),
  read('GET activity', ['app', 'range'], (operations, query) => operations.activity(query)),
  read('GET trackers', [], (operations) => operations.trackers()),
  read('GET keys', [...TRACKER, ...PAGE], (operations, query) => operations.keys(query)),
  read('GET search', ['patterns', ...PAGE], (operations, query) => operations.searchKeys(query)),
  read('GET explain', ['key'], (operations, { key }: { key: string }) => operations.explain(key)),
  read('GET history', ['search', 'since', ...PAGE], (operations, query) => operations.history(query)),
  read('GET drift', ['app', 'limit'], (operations, query) => operations.drift(query)),

  read('POST preview', INVALIDATION, (operations, body) => operations.preview(body)),
  write('POST invalidate', INVALIDATION, (operations, body) => operations.invalidate(body)),
  write('POST flush', ['app', 'at', 'reason'], (operations, { app, ...rest }: { app: unknown }) => {
    if (typeof app !== 'string' || app === '*') throw new Refusal('invalid-input', 'app must be the name of one app');
    return operations.invalidate({ ...rest, keys: '*', apps: [app], everything: true });
  }),

  read('GET schedules', [], (operations) => operations.schedules()),
  write('DELETE schedules/*', [], async (operations, _input, { name }) => {
    await operations.cancelSchedule(name);
    return { cancelled: name };
  }),

  read('GET rules', [], (operations) => operations.ruleSets()),
  read('GET rules/*/versions', [], (operations, _input, { name }) => operations.ruleVersions(name)),
  read('POST rules/check', ['text'], (operations, { text }: { text: string }) => operations.checkRules(text)),
  read('POST rules/test', ['text', 'requests', 'app'], (operations, body) => operations.testRules(body)),
  write('PUT rules/*', ['text', 'ifVersion'], (operations, { text, ...options }: { text: string }, { name }) =>
    operations.applyRules(name, text, options),
  ),
  write('DELETE rules/*', [], async (operations, _input, { name }) => {
    await operations.removeRules(name);
    return { removed: name };
  }),
];
