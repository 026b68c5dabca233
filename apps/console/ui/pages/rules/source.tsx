import type { RuleCheck, RuleProblem } from '@keytracker/operations';
import type { VNode } from 'preact';
import { useId, useRef } from 'preact/hooks';
import { Notice } from '../../components/layout.js';
import { Failed } from '../../components/states.js';
import { Text } from '../../components/text.js';
import type { Load } from '../../data/use-load.js';
import { plural } from '../../text/format.js';

interface Props {
  text: string;
  check: Load<RuleCheck>;
  onChange: (text: string) => void;
}

/** A plain text area, so Tab leaves it as it leaves any field, with line numbers and the verdict on its text. */
export function Source({ text, check: { data: verdict, error }, onChange }: Props): VNode {
  const area = useRef<HTMLTextAreaElement>(null);
  const gutter = useRef<HTMLPreElement>(null);
  const id = useId();
  const lines = text.split(/\r\n?|\n/);

  const goTo = ({ line = 1, column = 1 }: RuleProblem): void => {
    const offset = lines.slice(0, line - 1).reduce((total, { length }) => total + length + 1, column - 1);
    area.current!.setSelectionRange(offset, offset);
    area.current!.focus();
  };

  return (
    <>
      <div class="source">
        <pre ref={gutter} aria-hidden="true">
          {lines.map((_, index) => index + 1).join('\n')}
        </pre>
        <textarea
          ref={area}
          class="code"
          aria-label="Rules, in YAML or JSON"
          aria-describedby={id}
          aria-invalid={verdict?.valid === false}
          wrap="off"
          spellcheck={false}
          autocapitalize="off"
          value={text}
          onInput={({ currentTarget }) => onChange(currentTarget.value)}
          onScroll={({ currentTarget }) => (gutter.current!.scrollTop = currentTarget.scrollTop)}
        />
      </div>
      <div id={id} class="stack">
        <Failed error={error} />
        {!verdict && !error && <Notice>Checking…</Notice>}
        {verdict?.valid && <Notice tone="good">Valid: {plural(verdict.rules.length, 'rule')}.</Notice>}
        {verdict?.warnings.map((warning) => (
          <Notice tone="warn">{warning}</Notice>
        ))}
        {verdict?.problems.slice(0, 20).map((problem) => (
          <Notice tone="bad">
            <p>
              {problem.line !== undefined && (
                <button type="button" class="link" onClick={() => goTo(problem)}>
                  Line {problem.line}, column {problem.column}
                </button>
              )}{' '}
              <Text>{problem.path ? `${problem.path}: ${problem.cause}` : problem.cause}</Text>
            </p>
          </Notice>
        ))}
      </div>
    </>
  );
}
