import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { Form, TextField } from '../components/fields.js';
import { Failed } from '../components/states.js';
import { signIn } from '../data/api.js';
import { useAction } from '../data/use-action.js';
import { Brand } from './brand.js';

export function SignIn(): VNode {
  const [token, setToken] = useState('');
  const action = useAction<void>();
  useEffect(() => {
    document.title = 'Sign in · keytracker';
    document.querySelector('input')?.focus();
  }, []);

  return (
    <main class="alone">
      <Brand />
      <Form class="card" onSubmit={() => action.run(() => signIn(token.trim()))}>
        <h1>Sign in</h1>
        <p class="muted">
          Open the link that <code>keytracker console</code> printed, or enter its token. A console that was started
          again may have a new one.
        </p>
        <TextField label="Token" type="password" value={token} onChange={setToken} code />
        <Failed error={action.error} />
        <button class="primary" disabled={token.trim() === ''}>
          Sign in
        </button>
      </Form>
    </main>
  );
}
