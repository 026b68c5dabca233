import type { IncomingMessage, OutgoingHttpHeader, OutgoingHttpHeaders, ServerResponse } from 'node:http';

/** What the requests of Express and Fastify have in common. */
export interface FrameworkRequest {
  readonly method: string;
  /** The path and query as requested. */
  readonly originalUrl: string;
  /** With its port, and from `X-Forwarded-Host` where the app trusts its proxy. */
  readonly host: string | undefined;
  readonly headers: IncomingMessage['headers'];
  readonly params: Readonly<Record<string, unknown>>;
  readonly query: Readonly<Record<string, unknown>>;
  /** These three heed the forwarded headers where the app trusts its proxy. */
  readonly protocol: string;
  readonly ip: string | undefined;
  readonly ips: readonly string[] | undefined;
  readonly socket: IncomingMessage['socket'] | undefined;
  readonly httpVersionMajor?: number;
  /** Node's own request, where this is not it. */
  readonly raw?: IncomingMessage;
}

export interface HeaderStore {
  getHeaders(): OutgoingHttpHeaders;
  getHeader(name: string): OutgoingHttpHeader | undefined;
  removeHeader(name: string): unknown;
}

/** What Express's response and Fastify's reply have in common. */
export interface FrameworkResponse extends HeaderStore {
  /** What middleware has left for the views. */
  readonly locals?: unknown;
  send(body?: unknown): unknown;
}

/** Runs `next` in the request's scope. */
export type Enter = (request: IncomingMessage, response: ServerResponse, next: () => void) => void;

/** Every difference between Express and Fastify. */
export interface Platform {
  /** Whether `send` has made the ETag by the time it returns, from nothing but the body. */
  readonly sendMakesEtag: boolean;
  /** Puts `enter` ahead of all middleware, also of what is already installed. */
  install(instance: unknown, enter: Enter): void;
  /** The path pattern that the router matched. */
  patternOf(request: FrameworkRequest): string;
  setHeader(response: FrameworkResponse, name: string, value: OutgoingHttpHeader): void;
  /** Reports the body once it is serialized, before compression, ETags and HEAD act on it. */
  onSend(response: FrameworkResponse, listener: (body: unknown) => void): void;
  /** Has the effect of `send`, for a body that `onSend` has reported. */
  resend(response: FrameworkResponse, body: unknown): void;
}
