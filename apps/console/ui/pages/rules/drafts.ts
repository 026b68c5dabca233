/** An edit that has not been applied, and the version in force when it began. */
export interface Edit {
  text: string;
  base: number;
}

/** By the set's name, or `''` for a new one. They outlast a visit to another page, and leaving the console asks first. */
export const drafts = new Map<string, Edit>();

addEventListener('beforeunload', (event) => {
  if (drafts.size > 0) event.preventDefault();
});
