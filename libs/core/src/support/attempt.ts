/** `undefined` where `work` throws. For failures that only mean "there is none", and whose cause nobody needs. */
export function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
