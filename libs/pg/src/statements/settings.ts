const WHO_AND_WHERE = new Set(['role', 'session_authorization', 'search_path', 'row_security']);

/**
 * Whether a setting decides which tables and rows a statement sees. `undefined` is any setting. Those of an app, such as
 * `app.tenant`, count only through `current_setting` and policies, whose results are never tracked.
 */
export function changesResults(setting: string | undefined): boolean {
  return setting === undefined || WHO_AND_WHERE.has(setting.toLowerCase());
}
