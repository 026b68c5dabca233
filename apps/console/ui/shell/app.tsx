import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { Loaded } from '../components/states.js';
import { get } from '../data/api.js';
import { storedToken, tokenEvents } from '../data/token.js';
import { useLoad } from '../data/use-load.js';
import { Brand } from './brand.js';
import { Frame } from './frame.js';
import { SignIn } from './sign-in.js';

export function App(): VNode {
  const [token, setToken] = useState(storedToken);
  useLayoutEffect(() => tokenEvents.addEventListener('change', () => setToken(storedToken())), []);
  const session = useLoad(token, () => get('session'));

  if (token === null) return <SignIn />;
  if (session.data) return <Frame readOnly={session.data.readOnly} />;
  return (
    <main class="alone">
      <Brand />
      <Loaded load={session}>{() => null}</Loaded>
    </main>
  );
}
