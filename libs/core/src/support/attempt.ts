/** `undefined` where `work` throws. For failures that only mean "there is none", and whose cause nobody needs. */
export function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** As an async function would, less the two promises and three turns that one takes to pass on a promise. */
export function promised<T>(work: () => T | PromiseLike<T>): Promise<T> {
  try {
    return Promise.resolve(work());
  } catch (error) {
    return Promise.reject(error as Error);
  }
}
