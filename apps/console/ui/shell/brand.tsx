import type { VNode } from 'preact';

export function Brand(): VNode {
  return (
    <p class="brand">
      <img src="icon.svg" alt="" width="24" height="24" />
      keytracker
    </p>
  );
}
