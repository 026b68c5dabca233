import type { ServerResponse } from 'node:http';

/** What the cache did: the value of `X-Cache`, and the parameters of `Cache-Status` as RFC 9211 names them. */
export interface Outcome {
  readonly word: 'HIT' | 'MISS' | 'BYPASS' | 'REVALIDATED';
  readonly status: string;
}

export function bypass(detail: string): Outcome {
  return { word: 'BYPASS', status: `fwd=bypass; detail=${detail}` };
}

export function reportOf({ word, status }: Outcome): string[] {
  return ['Cache-Status', `keytracker; ${status}`, 'X-Cache', word];
}

/** An answer of the proxy's own. */
export function refuse(response: ServerResponse, status: number, message: string, outcome: Outcome): void {
  if (response.headersSent) return void response.destroy();
  const headers = ['Content-Type', 'text/plain', 'Cache-Control', 'no-store', ...reportOf(outcome)];
  response.writeHead(status, headers).end(`${message}\n`);
}
