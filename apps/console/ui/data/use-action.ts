import { useRef, useState } from 'preact/hooks';
import type { ApiError } from './api.js';

export interface Action<Result> {
  busy: boolean;
  result?: Result;
  error?: ApiError;
  /** Does nothing while the last run is under way, so a double click acts once. */
  run: (work: () => Promise<Result>) => void;
  clear: () => void;
}

export function useAction<Result>(): Action<Result> {
  const [state, setState] = useState<Pick<Action<Result>, 'busy' | 'result' | 'error'>>({ busy: false });
  const running = useRef(false);
  return {
    ...state,
    run(work) {
      if (running.current) return;
      running.current = true;
      setState({ busy: true });
      void work()
        .then(
          (result) => setState({ busy: false, result }),
          (error: ApiError) => setState({ busy: false, error }),
        )
        .finally(() => (running.current = false));
    },
    clear: () => setState({ busy: running.current }),
  };
}
