import type { RuleOutcome, RuleRequest } from '@keytracker/operations';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { AppSelect, Form, TextField } from '../../components/fields.js';
import { Badge, Card, Notes } from '../../components/layout.js';
import { Empty, Loaded } from '../../components/states.js';
import { Code, Text } from '../../components/text.js';
import { ApiError, send } from '../../data/api.js';
import { useLoad } from '../../data/use-load.js';
import { linesOf } from '../../text/patterns.js';

const EMPTY = { requests: '', headers: '', body: '', ip: '', app: '' };

function requestsOf(form: typeof EMPTY): RuleRequest[] {
  const refuse = (message: string): never => {
    throw new ApiError('invalid-input', message);
  };
  const headers = linesOf(form.headers).map((line): [string, string] => {
    const [, name = '', value = ''] =
      /^([^:\s]+):\s*(.*)$/.exec(line) ?? refuse(`“${line}” is not a header. Write “Name: value”.`);
    return [name.toLowerCase(), value];
  });
  let body: unknown;
  try {
    if (form.body.trim() !== '') body = JSON.parse(form.body);
  } catch (error) {
    refuse(`The body is not JSON: ${(error as Error).message}`);
  }
  return linesOf(form.requests).map((line) => {
    const [, method = 'GET', url] =
      /^(?:([a-z-]+)\s+)?(\/\S*)$/i.exec(line) ??
      refuse(`“${line}” is not a request. Write a method and a path, such as “PUT /books/7”.`);
    return {
      method: method.toUpperCase(),
      url,
      headers: Object.fromEntries(headers),
      body,
      ip: form.ip.trim() || undefined,
    };
  });
}

/** Once run, the answer follows the text in the editor. */
export function DryRun({ text }: { text: string }): VNode {
  const [form, setForm] = useState(EMPTY);
  const [sent, setSent] = useState<typeof EMPTY>();
  const outcomes = useLoad(
    sent ? [text, sent] : null,
    async () =>
      send<RuleOutcome[]>('POST', 'rules/test', { text, requests: requestsOf(sent!), app: sent!.app || undefined }),
    { delayMs: 200 },
  );
  const field = (name: keyof typeof EMPTY) => ({
    value: form[name],
    onChange: (value: string) => setForm({ ...form, [name]: value }),
  });

  return (
    <Card title="Dry run" about="Tries the text in the editor, and invalidates nothing.">
      <Form class="stack" onSubmit={() => setSent(form)}>
        <TextField
          label="Requests"
          hint="One a line. Several try a sequence."
          placeholder="PUT /books/7"
          rows={2}
          {...field('requests')}
          code
        />
        <details>
          <summary>Headers, body, address and app</summary>
          <div class="stack">
            <TextField label="Headers" placeholder="Cookie: region=one" rows={2} {...field('headers')} code />
            <TextField label="Body, as JSON" rows={2} {...field('body')} code />
            <TextField label="Client address" placeholder="192.0.2.7" {...field('ip')} code />
            <AppSelect none="Any app" {...field('app')} />
          </div>
        </details>
        <div class="row">
          <button disabled={form.requests.trim() === ''}>Try</button>
        </div>
      </Form>
      <div class="stack" aria-live="polite">
        {sent && (
          <Loaded load={outcomes}>
            {(all) =>
              all.length === 0 ? (
                <Empty title="No rule matches">Nothing would be invalidated.</Empty>
              ) : (
                all.map((outcome) => (
                  <Outcome outcome={outcome} request={linesOf(sent.requests)[outcome.request] ?? ''} />
                ))
              )
            }
          </Loaded>
        )}
      </div>
    </Card>
  );
}

function Outcome({ outcome, request }: { outcome: RuleOutcome; request: string }): VNode {
  const { rule, fires, steps, targets, problems } = outcome;
  return (
    <div class="outcome">
      <p class="inline-list">
        <span class="strong">
          <Text>{rule}</Text>
        </span>
        {fires ? <Badge tone="good">Fires</Badge> : <Badge>Step {steps?.join(', ')}, does not fire</Badge>}
      </p>
      <p class="muted small">
        on <Code>{request}</Code>
      </p>
      {fires &&
        targets.map(({ variant, text, mode, apps, ...target }) => {
          const [kind = '', value] = Object.entries(target)[0] ?? [];
          return (
            <p class="inline-list">
              <span class="muted">{kind}</span>
              <Code>{[value].flat().join('  ')}</Code>
              {variant && <Code>{JSON.stringify(variant)}</Code>}
              {text && <span class="muted">with the text</span>}
              {text && <Code>{text.join('  ')}</Code>}
              {apps && <Badge>in {apps.join(', ')}</Badge>}
              {mode === 'reference' && <Badge>and what is built from it</Badge>}
            </p>
          );
        })}
      <Notes notes={problems} />
    </div>
  );
}
