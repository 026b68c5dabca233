import { render } from 'preact';
import { takeTokenFromLink } from './data/token.js';
import { App } from './shell/app.js';
import { applyStoredTheme } from './shell/theme.js';

applyStoredTheme();
takeTokenFromLink();
// A link that is pasted into an open console changes only the fragment.
addEventListener('hashchange', takeTokenFromLink);
render(<App />, document.getElementById('root')!);
