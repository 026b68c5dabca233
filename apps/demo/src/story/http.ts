export interface Urls {
  accounts: string;
  library: string;
}

export interface Answer<Body> {
  status: number;
  /** The X-Cache header, on routes that have `@Cached`. */
  cache: string | null;
  body: Body;
}

const TIMEOUT_MS = 30_000;

/** The story's only way to an app. */
export class HttpClient {
  readonly #url: string;

  constructor(url: string) {
    this.#url = url;
  }

  async get<Body>(path: string, headers?: Record<string, string>): Promise<Answer<Body>> {
    return this.#request(path, { headers });
  }

  /** Makes a change, and throws unless it succeeded. */
  async send<Body>(method: 'POST' | 'PUT' | 'DELETE', path: string, json: object = {}): Promise<Body> {
    const headers = { 'Content-Type': 'application/json' };
    const { status, body } = await this.#request<Body>(path, { method, headers, body: JSON.stringify(json) });
    if (status >= 300) throw new Error(`${method} ${path} answered ${status}: ${JSON.stringify(body)}`);
    return body;
  }

  async #request<Body>(path: string, init: RequestInit): Promise<Answer<Body>> {
    const response = await fetch(this.#url + path, { ...init, signal: AbortSignal.timeout(TIMEOUT_MS) });
    const isJson = response.headers.get('Content-Type')?.includes('json');
    const body = (await (isJson ? response.json() : response.text())) as Body;
    return { status: response.status, cache: response.headers.get('X-Cache'), body };
  }
}
