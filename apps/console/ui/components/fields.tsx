import type { ComponentChildren, VNode } from 'preact';
import { useId } from 'preact/hooks';
import { useAppNames } from '../data/context.js';

interface Control<Value extends string = string> {
  label: string;
  value: Value;
  onChange: (value: Value) => void;
}

type Options<Value extends string> = readonly (readonly [value: Value, label: string])[];

function Labelled(props: { id: string; label: string; hint?: string; children: ComponentChildren }): VNode {
  return (
    <div class="field">
      <label for={props.id}>{props.label}</label>
      {props.children}
      {props.hint && (
        <p id={`${props.id}-hint`} class="muted small">
          {props.hint}
        </p>
      )}
    </div>
  );
}

interface TextProps extends Control {
  hint?: string;
  placeholder?: string;
  type?: 'text' | 'password' | 'datetime-local';
  /** Makes it a text area. */
  rows?: number;
  code?: boolean;
}

export function TextField({ label, value, onChange, hint, placeholder, type, rows, code }: TextProps): VNode {
  const id = useId();
  const shared = {
    id,
    value,
    placeholder,
    class: code ? 'code' : undefined,
    spellcheck: false,
    autocomplete: 'off',
    autocapitalize: 'off',
    'aria-describedby': hint && `${id}-hint`,
    onInput: (event: Event) => onChange((event.currentTarget as HTMLInputElement).value),
  } as const;
  return (
    <Labelled id={id} label={label} hint={hint}>
      {rows ? <textarea rows={rows} {...shared} /> : <input type={type as 'text'} {...shared} />}
    </Labelled>
  );
}

export function Select({ label, value, onChange, options }: Control & { options: Options<string> }): VNode {
  const id = useId();
  // A value from a link may be none of the options. It is still what counts, so it is shown.
  const all = options.some(([known]) => known === value) ? options : [...options, [value, value]];
  return (
    <Labelled id={id} label={label}>
      <select id={id} value={value} onChange={(event) => onChange(event.currentTarget.value)}>
        {all.map(([option, text]) => (
          <option key={option} value={option}>
            {text}
          </option>
        ))}
      </select>
    </Labelled>
  );
}

export function AppSelect({ none = 'All apps', ...control }: Omit<Control, 'label'> & { none?: string }): VNode {
  const apps = useAppNames().map((name) => [name, name] as const);
  return <Select label="App" options={[['', none], ...apps]} {...control} />;
}

/** Radio buttons that look like one switch. */
export function Choice<Value extends string>(props: Control<Value> & { options: Options<Value> }): VNode {
  const name = useId();
  return (
    <fieldset class="field">
      <legend>{props.label}</legend>
      <div class="choice">
        {props.options.map(([option, text]) => (
          <label>
            <input type="radio" name={name} checked={option === props.value} onChange={() => props.onChange(option)} />
            {text}
          </label>
        ))}
      </div>
    </fieldset>
  );
}

export function Form(props: { class: string; onSubmit: () => void; children: ComponentChildren }): VNode {
  const submit = (event: Event): void => {
    event.preventDefault();
    props.onSubmit();
  };
  return (
    <form class={props.class} onSubmit={submit}>
      {props.children}
    </form>
  );
}
