import type { VNode } from 'preact';
import { href } from '../data/route.js';
import { moment } from '../text/format.js';

const UNSEEN = /([\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}\u200b\u2060\ufeff])/u;
const SHORT: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** Text from users. Characters that would hide, or turn their neighbours around, show as marked escapes. */
export function Text({ children }: { children: string }): VNode {
  const escape = (char: string): string => SHORT[char] ?? `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const parts = children.split(UNSEEN);
  return <bdi>{parts.map((part, index) => (index % 2 ? <span class="escape">{escape(part)}</span> : part))}</bdi>;
}

export function Code({ children }: { children: string }): VNode {
  return (
    <code>
      <Text>{children}</Text>
    </code>
  );
}

export function KeyLink({ name }: { name: string }): VNode {
  return (
    <a href={href('keys', { key: name })}>
      <Code>{name}</Code>
    </a>
  );
}

export function TrackerLink({ id }: { id: string }): VNode {
  return (
    <a href={href('trackers', { id })}>
      <Code>{id}</Code>
    </a>
  );
}

export function TrackerLinks({ ids }: { ids: readonly string[] }): VNode {
  if (ids.length === 0) return <span class="muted">None</span>;
  return (
    <span class="inline-list">
      {ids.map((id) => (
        <TrackerLink id={id} />
      ))}
    </span>
  );
}

export function Time({ at }: { at: string }): VNode {
  return (
    <time dateTime={at} title={at}>
      {moment(at)}
    </time>
  );
}
