import { type RowResult, verdictsOf } from './results.js';
import { comparisonOf, figure } from './tables.js';

const WIDTH = 920;
const TARGET_X = 570;
const DOUBLING = 45;
const ROW = 40;
const TOP = 70;

const escape = (text: string): string => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

/** One bar for each ratio, from its target. It has a background of its own, so it reads on a page of any colour. */
export function chart(rows: readonly RowResult[]): string {
  const bars = rows.flatMap((row) =>
    verdictsOf(row)
      .filter(({ rival }) => rival !== undefined)
      .map((verdict) => ({ title: row.title, verdict })),
  );
  const height = TOP + bars.length * ROW + 10;
  const axis = [-3, -2, -1, 0, 1, 2, 3].map((step) => {
    const x = TARGET_X + step * DOUBLING;
    const label = step === 0 ? 'target' : step > 0 ? `${2 ** step}x` : `1/${2 ** -step}`;
    return `<path class="${step === 0 ? 'target' : 'grid'}" d="M${x} ${TOP - 6}V${height - 10}"/><text class="note" x="${x}" y="${TOP - 12}" text-anchor="middle">${label}</text>`;
  });
  const marks = bars.map(({ title, verdict }, index) => {
    const { value, limit, bound, met } = verdict;
    const y = TOP + index * ROW;
    const doublings = Math.log2(bound === 'at least' ? value / limit : limit / value) || 0;
    const length = Math.max(2, Math.round(Math.min(Math.abs(doublings), 3.3) * DOUBLING));
    const outcome = met ? 'met' : 'missed';
    return [
      `<text x="16" y="${y + 14}">${escape(title)}</text>`,
      `<text class="note" x="16" y="${y + 29}">${escape(comparisonOf(verdict))}</text>`,
      `<rect class="${outcome}" x="${met ? TARGET_X : TARGET_X - length}" y="${y + 8}" width="${length}" height="18"/>`,
      `<text x="735" y="${y + 14}">${figure(value)}x, ${outcome}</text>`,
      `<text class="note" x="735" y="${y + 29}">${bound} ${figure(limit)}x</text>`,
    ].join('');
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" role="img" font-family="system-ui, sans-serif" font-size="13">
<title>Each ratio beside its target</title>
<style>
.page{fill:#fff}text{fill:#1f2328}.note{fill:#59636e;font-size:11px}.grid{stroke:#d1d9e0}.target{stroke:#1f2328}.met{fill:#0969da}.missed{fill:#bc4c00}
@media (prefers-color-scheme:dark){.page{fill:#0d1117}text{fill:#f0f6fc}.note{fill:#9198a1}.grid{stroke:#3d444d}.target{stroke:#f0f6fc}.met{fill:#4493f8}.missed{fill:#f0883e}}
</style>
<rect class="page" width="${WIDTH}" height="${height}" rx="6"/>
<text x="16" y="28" font-size="16" font-weight="600">Margin over each target: right is better, on a log scale</text>
${[...axis, ...marks].join('\n')}
</svg>
`;
}
