// Gives the library each input, and prints what became of it.
import { createKeyTracker } from 'keytracker';
import { applyRules, dryRun, parseRules } from 'keytracker/rules';
import { FILES, REQUESTS, valueFilters } from './inputs.js';

async function main(registry: string, schema: string): Promise<void> {
  const cache = await createKeyTracker({ app: 'books', registry, schema });
  const outcomes: Record<string, unknown> = {};
  const note = async (name: string, work: () => unknown) => {
    outcomes[name] = await Promise.resolve().then(work).catch(String);
  };
  for (const [name, [text]] of Object.entries(FILES)) await note(name, () => parseRules(text).rules.length);
  for (const [name, [text, body]] of Object.entries(REQUESTS)) {
    await note(name, () => dryRun(parseRules(text), { url: '/', body }));
  }
  for (const [name, value] of Object.entries(valueFilters())) {
    const rule = { name: 'a', when: { url: '/' }, invalidate: { pattern: '*', value } };
    await note(name, () => cache.invalidateKeys('*', { value: value as never }));
    await note(`${name} in a rule`, () => applyRules(cache, 'a', [rule]));
  }
  await cache.close();
  console.log(JSON.stringify(outcomes));
}

void main(process.argv[2]!, process.argv[3]!);
