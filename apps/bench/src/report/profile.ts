import { existsSync, readFileSync } from 'node:fs';
import type { Profiler, Runtime } from 'node:inspector';
import { SourceMap, type SourceMapPayload } from 'node:module';

/** The 20 functions with the most self time, as shares of the time that the process was not idle. */
export function hottest({ nodes, samples = [] }: Profiler.Profile): string {
  const maps = new Map<string, SourceMap | undefined>();
  const labels = new Map(nodes.map(({ id, callFrame }) => [id, labelOf(callFrame, maps)]));
  const busy = samples.map((id) => labels.get(id)!).filter((label) => label !== '(idle)');
  const counts = new Map<string, number>();
  for (const label of busy) counts.set(label, (counts.get(label) ?? 0) + 1);
  return [...counts]
    .sort(([, a], [, b]) => b - a)
    .slice(0, 20)
    .map(([label, count]) => `${((100 * count) / busy.length).toFixed(1).padStart(6)}%  ${label}`)
    .join('\n');
}

function labelOf(frame: Runtime.CallFrame, maps: Map<string, SourceMap | undefined>): string {
  const { url, lineNumber, columnNumber } = frame;
  const name = frame.functionName || '(anonymous)';
  if (url === '') return name;
  if (url.startsWith('file:') && !maps.has(url)) {
    const file = new URL(`${url}.map`);
    const ours = !url.includes('/node_modules/') && existsSync(file);
    maps.set(url, ours ? new SourceMap(JSON.parse(readFileSync(file, 'utf8')) as SourceMapPayload) : undefined);
  }
  const entry = maps.get(url)?.findEntry(lineNumber, columnNumber);
  const [source, line] =
    entry && 'originalSource' in entry ? [entry.originalSource, entry.originalLine] : [url, lineNumber];
  return `${name}  ${source.replace(/^(\.\.\/)+|^.*\/node_modules\//, '')}:${line + 1}`;
}
