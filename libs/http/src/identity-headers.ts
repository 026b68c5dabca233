const IDENTITY_WORDS = [
  ...['cookie', 'auth(?:orization|entication|enticated)?', '(?:api|access)key', '(?<=[-_])key', '[a-z]*token'],
  ...['secret', 'password', 'jwt', 'oidc', 'assertion', 'session(?:id)?', 'cert(?:ificate)?', 'client[-_](?:id|dn)'],
  ...['user(?:id|name|info)?(?![-_]agent)', 'email', 'principal', 'identity', 'consumer', 'customer', 'roles?'],
  ...['(?:tenant|account|org|organi[sz]ation|workspace|company)(?:id)?'],
];
/** Browsers send `Sec-Fetch-User`, which names nobody. */
const IDENTITY_HEADER = new RegExp(`(?<!^sec-fetch-)(?<=^|[-_])(?:${IDENTITY_WORDS.join('|')})(?=$|[-_])`);

/** Each hit asks about each of its headers. */
const verdicts = new Map<string, boolean>();
const MOST_VERDICTS = 500;

/** Whether a header tells who is calling, to judge by its name in lower case. */
export function isIdentityHeader(name: string): boolean {
  let verdict = verdicts.get(name);
  if (verdict !== undefined) return verdict;
  if (verdicts.size >= MOST_VERDICTS) verdicts.clear();
  verdicts.set(name, (verdict = IDENTITY_HEADER.test(name)));
  return verdict;
}
