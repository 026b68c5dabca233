import type { VNode } from 'preact';
import { AppSelect, Form, TextField } from '../../components/fields.js';
import { KeyList } from '../../components/key-list.js';
import { Card, Page } from '../../components/layout.js';
import { Empty } from '../../components/states.js';
import { Code } from '../../components/text.js';
import { href, navigate, type PageProps } from '../../data/route.js';
import { useDraft } from '../../data/use-draft.js';
import { patternFor } from '../../text/patterns.js';
import { Explain } from './explain.js';

export function KeysPage({ params }: PageProps): VNode {
  const key = params.get('key');
  const search = params.get('search') ?? '';
  const app = params.get('app') ?? '';
  const [text, setText] = useDraft(key ?? search);
  // Keys often hold `?` and brackets, so only a star makes the text a pattern.
  const pattern = search.includes('*') ? search : `${patternFor(search)}*`;

  return (
    <Page title="Keys" about="Find a key, and see who holds it, what it follows and what last invalidated it.">
      <Form class="row fields search" onSubmit={() => navigate('keys', { search: text || '*', app })}>
        <TextField
          label="Key, its beginning, or a pattern with *"
          placeholder="/users/42"
          value={text}
          onChange={setText}
          code
        />
        <button class="primary">Search</button>
        <button type="button" disabled={text === ''} onClick={() => navigate('keys', { key: text })}>
          Explain this key
        </button>
      </Form>
      {key !== null && <Explain name={key} />}
      {key === null && search !== '' && (
        <Card
          title={
            <>
              Keys that match <Code>{pattern}</Code>
            </>
          }
          actions={
            <>
              <AppSelect value={app} onChange={(app) => navigate('keys', { search, app })} />
              <a class="button" href={href('invalidate', { kind: 'keys', keys: pattern, app })}>
                Invalidate…
              </a>
            </>
          }
        >
          <KeyList path="search" query={{ patterns: pattern, app }}>
            No app holds such a key now. <a href={href('keys', { key: search })}>Explain it</a> to see what removed it.
          </KeyList>
        </Card>
      )}
      {key === null && search === '' && (
        <Empty title="Why is this stale?">
          Explain a key to find out, or <a href={href('keys', { search: '*' })}>browse all keys</a>.
        </Empty>
      )}
    </Page>
  );
}
