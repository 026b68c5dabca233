import { useState } from 'preact/hooks';

/** What is being typed over a value from the link. It starts anew when the link changes, as on Back. */
export function useDraft<Value>(given: Value): [Value, (value: Value) => void] {
  const key = JSON.stringify(given);
  const [state, setState] = useState({ key, value: given });
  if (state.key !== key) setState({ key, value: given });
  return [state.key === key ? state.value : given, (value) => setState({ key, value })];
}
