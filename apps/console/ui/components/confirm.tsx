import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { Form, TextField } from './fields.js';

interface Props {
  title: string;
  /** The label of the button that goes ahead. */
  action: string;
  /** What must be typed first. */
  phrase?: string;
  onConfirm: () => void;
  onClose: () => void;
  children: ComponentChildren;
}

/** The browser's own modal dialog: it holds the focus, closes on Escape and gives the focus back. */
export function Confirm({ title, action, phrase = '', onConfirm, onClose, children }: Props): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const id = useId();
  const [typed, setTyped] = useState('');
  useLayoutEffect(() => dialog.current?.showModal(), []);

  const confirm = (): void => {
    dialog.current?.close();
    onConfirm();
  };
  return (
    <dialog ref={dialog} aria-labelledby={id} onClose={onClose}>
      <Form class="stack" onSubmit={confirm}>
        <h2 id={id}>{title}</h2>
        <p>{children}</p>
        {phrase && <TextField label={`Type “${phrase}” to confirm`} value={typed} onChange={setTyped} code />}
        <div class="row end">
          <button type="button" onClick={() => dialog.current?.close()}>
            Go back
          </button>
          <button class="danger" disabled={typed.trim() !== phrase}>
            {action}
          </button>
        </div>
      </Form>
    </dialog>
  );
}
