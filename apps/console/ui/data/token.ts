const NAME = 'keytracker-token';

/** `change` tells that the token was set or dropped. */
export const tokenEvents = new EventTarget();

/** It lasts as long as the tab: the next program on this port must not find it. */
export function storedToken(): string | null {
  return sessionStorage.getItem(NAME);
}

export function storeToken(token: string | null): void {
  if (token === null) sessionStorage.removeItem(NAME);
  else sessionStorage.setItem(NAME, token);
  tokenEvents.dispatchEvent(new Event('change'));
}

/** The printed link ends in `#token=…`, which browsers send to no server. It leaves the address bar at once. */
export function takeTokenFromLink(): void {
  const token = /^#token=(.+)$/.exec(location.hash)?.[1];
  if (token === undefined) return;
  history.replaceState(null, '', '#/');
  storeToken(token);
}
