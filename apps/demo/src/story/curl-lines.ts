import type { Urls } from './http.js';

export function curlLines({ accounts, library }: Urls): string {
  const curl = "curl -sw '\\n'";
  const read = `${curl} -H 'Authorization: Bearer token-1' ${library}/reading/7`;
  return `
Both apps keep serving. In another terminal, try:

  # Library's answer comes from its cache.
  ${read}

  # Rename the user in accounts, and ask library again.
  ${curl} -X PUT -d name=Grace ${accounts}/users/1/name
  ${read}

  # The keys that are linked to User(1), in every app.
  ${curl} ${library}/admin/users/1/keys

  # Drop by pattern, and see X-Cache.
  ${curl} -d 'pattern=/v2/*' ${library}/admin/invalidations
  ${curl} -i ${library}/v2/shelves/poems

Ctrl-C stops everything.`;
}
