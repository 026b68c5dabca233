import type { ComponentChildren, VNode } from 'preact';
import { useId } from 'preact/hooks';

export type Tone = 'good' | 'warn' | 'bad' | 'plain';

interface Titled {
  title: ComponentChildren;
  about?: ComponentChildren;
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

export function Page({ title, about, actions, children }: Titled): VNode {
  return (
    <>
      <header class="heading">
        <div>
          <h1>{title}</h1>
          <p class="muted">{about}</p>
        </div>
        {actions && <div class="row">{actions}</div>}
      </header>
      {children}
    </>
  );
}

export function Card({ title, about, actions, children }: Titled): VNode {
  const id = useId();
  return (
    <section class="card" aria-labelledby={id}>
      <header class="heading">
        <div>
          <h2 id={id}>{title}</h2>
          {about && <p class="muted small">{about}</p>}
        </div>
        {actions && <div class="row">{actions}</div>}
      </header>
      {children}
    </section>
  );
}

export function Badge({ tone = 'plain', children }: { tone?: Tone; children: ComponentChildren }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function Notice({ tone = 'plain', children }: { tone?: Tone; children: ComponentChildren }): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {children}
    </div>
  );
}

/** What the registry cannot know about the answer above. */
export function Notes({ notes }: { notes: readonly string[] }): VNode | null {
  if (notes.length === 0) return null;
  return (
    <ul class="notes muted small">
      {notes.map((note) => (
        <li>{note}</li>
      ))}
    </ul>
  );
}

export function Figure(props: { label: string; value: string; children?: ComponentChildren }): VNode {
  return (
    <div class="figure">
      <dt>{props.label}</dt>
      <dd class="value">{props.value}</dd>
      <dd class="muted small">{props.children}</dd>
    </div>
  );
}
