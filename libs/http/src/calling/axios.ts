import { TRACKERS_HEADER } from '../trackers-header.js';
import { Follower, type FollowOptions } from './follower.js';

/** What `trackAxios` needs of an axios instance, such as `HttpService.axiosRef`. */
export interface AxiosLike {
  readonly interceptors: {
    readonly response: {
      use(onFulfilled: <Response>(response: Response) => Response, onRejected: (error: unknown) => never): number;
      eject(id: number): void;
    };
  };
}

interface AxiosResponse {
  readonly headers?: Record<string, unknown>;
  /** From axios's adapter for Node, which follows redirects with follow-redirects. */
  readonly request?: { res?: { responseUrl?: string }; _redirectable?: { _redirectCount?: number } };
}

/**
 * Makes what the scope caches after a call follow the trackers that the response names, also for an error status.
 * Add it before any interceptor that replaces the response. The returned function removes it.
 */
export function trackAxios(axios: AxiosLike, options: FollowOptions = {}): () => void {
  const interceptors = axios?.interceptors?.response;
  if (typeof interceptors?.use !== 'function') throw new TypeError('trackAxios takes an axios instance');
  const follower = new Follower(options, 'trackAxios');
  const follow = (response: unknown): void => {
    const { headers, request } = (response ?? {}) as AxiosResponse;
    const header = headers?.[TRACKERS_HEADER.toLowerCase()];
    follower.follow({
      url: request?.res?.responseUrl,
      header: header === undefined ? undefined : String(header),
      redirected: (request?._redirectable?._redirectCount ?? 0) > 0,
    });
  };
  const id = interceptors.use(
    (response) => {
      follow(response);
      return response;
    },
    (error) => {
      const response = (error as { response?: unknown } | undefined)?.response;
      if (response !== undefined) follow(response);
      throw error;
    },
  );
  return () => interceptors.eject(id);
}
