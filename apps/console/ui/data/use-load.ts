import { useEffect, useState } from 'preact/hooks';
import { type ApiError, get, type Reads } from './api.js';
import type { Query } from './route.js';

export interface Load<Data> {
  /** Always the answer to the present question. It outlasts a refresh that fails. */
  data?: Data;
  error?: ApiError;
  loadedAt?: Date;
  reload: () => void;
}

interface Timing {
  /** Asks again this long after each answer, while the tab can be seen. */
  everyMs?: number;
  /** Waits for the typing to end. */
  delayMs?: number;
}

/** Runs `load` whenever `question` changes, and not while it is `null`. */
export function useLoad<Data>(question: unknown, load: () => Promise<Data>, timing: Timing = {}): Load<Data> {
  const { everyMs, delayMs = 0 } = timing;
  const key = JSON.stringify(question);
  const [state, setState] = useState<Omit<Load<Data>, 'reload'> & { key?: string }>({});
  const [attempt, setAttempt] = useState(0);

  useEffect(() => {
    if (question === null) return;
    let current = true;
    let timer = setTimeout(() => void ask(), delayMs);
    async function ask(isRefresh = false): Promise<void> {
      if (!(isRefresh && document.hidden)) {
        const outcome = await load().then(
          (data) => ({ data, error: undefined, loadedAt: new Date() }),
          (error: ApiError) => ({ error }),
        );
        if (current) setState((last) => ({ ...(last.key === key && last), ...outcome, key }));
      }
      if (current && everyMs) timer = setTimeout(() => void ask(true), everyMs);
    }
    return () => {
      current = false;
      clearTimeout(timer);
    };
  }, [key, attempt, everyMs]);

  const reload = (): void => {
    setState((last) => ({ ...last, error: undefined }));
    setAttempt((count) => count + 1);
  };
  return { ...(state.key === key && state), reload };
}

export function useGet<Path extends keyof Reads>(path: Path, query: Query = {}, timing?: Timing): Load<Reads[Path]> {
  return useLoad([path, query], () => get(path, query), timing);
}
