import type { RefObject, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { compact, moment } from '../../text/format.js';

interface Point {
  at: string;
  /** `null` leaves a gap. */
  value: number | null;
  text: string;
}

interface Props {
  /** A `share` is a line from 0 to 100%, and a `count` is bars. */
  kind: 'share' | 'count';
  label: string;
  summary: string;
  points: Point[];
}

const HEIGHT = 150;
const PLOT = { left: 42, top: 8, bottom: HEIGHT - 24 };
const DAY_MS = 86_400_000;

/** Drawn at its real size, so that the labels keep theirs. The pointer or the arrow keys pick a point to read. */
export function Chart({ kind, label, summary, points }: Props): VNode {
  const box = useRef<HTMLDivElement>(null);
  const width = useWidth(box);
  const [picked, setPicked] = useState<number>();

  const last = points.length - 1;
  const top = kind === 'share' ? 1 : roundUp(Math.max(0, ...points.map(({ value }) => value ?? 0)));
  const step = Math.max(1, width - PLOT.left) / Math.max(1, points.length);
  const x = (index: number): number => PLOT.left + (index + 0.5) * step;
  const y = (value: number): number => PLOT.bottom - (value / top) * (PLOT.bottom - PLOT.top);
  const day = last > 0 && Date.parse(points[last]!.at) - Date.parse(points[0]!.at) > DAY_MS / 2;
  const point = picked === undefined ? undefined : points[picked];

  const pick = (index: number): void => setPicked(Math.max(0, Math.min(last, index)));
  const onKeyDown = (event: KeyboardEvent): void => {
    const from = picked ?? last + 1;
    const to = { ArrowLeft: from - 1, ArrowRight: from + 1, Home: 0, End: last }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    pick(to);
  };

  return (
    <div class="chart" ref={box}>
      <p class="muted small" aria-live={point ? 'polite' : 'off'}>
        {point ? `${moment(point.at, { day })} · ${point.text}` : summary}
      </p>
      <svg
        height={HEIGHT}
        role="img"
        aria-label={`${label}: ${summary}. The arrow keys read each point.`}
        tabindex={0}
        onKeyDown={onKeyDown}
        onPointerMove={({ clientX }) =>
          pick(Math.floor((clientX - box.current!.getBoundingClientRect().left - PLOT.left) / step))
        }
        onPointerLeave={() => setPicked(undefined)}
        onBlur={() => setPicked(undefined)}
      >
        {[0, top / 2, top].map((tick) => (
          <>
            <line class="grid" x1={PLOT.left} x2={width} y1={y(tick)} y2={y(tick)} />
            <text x={PLOT.left - 8} y={y(tick) + 4} text-anchor="end">
              {kind === 'share' ? `${tick * 100}%` : compact(tick)}
            </text>
          </>
        ))}
        {last > 0 &&
          (['start', 'middle', 'end'] as const).map((anchor, third) => {
            const index = Math.round((last * third) / 2);
            return (
              (anchor !== 'middle' || !day || width > 400) && (
                <text x={x(index)} y={HEIGHT - 6} text-anchor={anchor}>
                  {moment(points[index]!.at, { day, seconds: false })}
                </text>
              )
            );
          })}
        {point && <line class="cursor" x1={x(picked!)} x2={x(picked!)} y1={PLOT.top} y2={PLOT.bottom} />}
        {kind === 'share'
          ? runsOf(points).map((run) => {
              const line = run.map(([index, value]) => `${x(index)},${y(value)}`).join('L');
              return (
                <>
                  <path class="area" d={`M${x(run[0]![0])},${y(0)}L${line}V${y(0)}z`} />
                  {/* `h0` gives a lone point its dot. */}
                  <path class={run.length > 1 ? 'line' : 'line dot'} d={`M${line}h0`} />
                </>
              );
            })
          : points.map(({ value }, index) => {
              if (!value) return null;
              const height = Math.max(2, y(0) - y(value));
              return (
                <rect class="bar" x={x(index) - step * 0.35} y={y(0) - height} width={step * 0.7} height={height} />
              );
            })}
      </svg>
    </div>
  );
}

/** The stretches without a gap. */
function runsOf(points: readonly Point[]): [index: number, value: number][][] {
  const runs: [number, number][][] = [];
  for (const [index, { value }] of points.entries()) {
    if (value === null) continue;
    if (points[index - 1]?.value == null) runs.push([]);
    runs.at(-1)!.push([index, value]);
  }
  return runs;
}

/** A round number whose half is whole. */
function roundUp(most: number): number {
  const magnitude = 10 ** Math.floor(Math.log10(Math.max(1, most - 1)));
  return magnitude * [2, 4, 6, 8, 10].find((factor) => factor * magnitude >= most)!;
}

function useWidth(element: RefObject<HTMLElement | null>): number {
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setWidth(entry!.contentRect.width));
    observer.observe(element.current!);
    return () => observer.disconnect();
  }, []);
  return width;
}
