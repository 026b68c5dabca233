import { readFileSync } from 'node:fs';
import { registryUrl } from '../support/postgres.js';

const MANUAL = readFileSync(new URL('../../docs/guides/operations.md', import.meta.url), 'utf8');

/** Makes the two roles of the manual, with its grants word for word. Gives the URL of the apps' role. */
export async function grantAsDocumented(organization: { schema: string; query(text: string): Promise<unknown> }) {
  const { schema } = organization;
  const grants = /```sql\n(grant usage.*?)```/s
    .exec(MANUAL)![1]
    .replaceAll('keytracker', schema)
    .replace(/\b(apps|billing)\b/g, `${schema}_$1`);
  await organization.query(
    `create role ${schema}_apps login password 'apps'; create role ${schema}_billing; ${grants}`,
  );
  return Object.assign(new URL(registryUrl()), { username: `${schema}_apps`, password: 'apps' }).href;
}
