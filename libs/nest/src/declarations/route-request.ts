/**
 * The request as a decorator's function sees it by default: the common ground of Express and Fastify. For anything
 * else, give the parameter your own type: `(req: SignedInRequest) => req.account.id`.
 */
export interface RouteRequest {
  readonly method: string;
  readonly url: string;
  readonly hostname: string;
  readonly ip: string;
  readonly headers: Readonly<Record<string, string | undefined>>;
  readonly params: Readonly<Record<string, string>>;
  readonly query: Readonly<Record<string, string | undefined>>;
  readonly body: Readonly<Record<string, string | undefined>>;
  /** Where guards usually leave the caller. */
  readonly user: { readonly id: string; readonly [name: string]: string | undefined };
}
