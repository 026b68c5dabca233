import type { VersioningOptions } from '@nestjs/common';
import type { DeclarationOf } from '../declarations/declarations.js';
import type { CachedOptions } from '../declarations/options.js';
import type { TrackerSource } from '../declarations/tracker-source.js';
import type { Runtime } from '../support/runtime.js';
import type { UrlSlot } from './piped-request.js';

/** A route that has one of our decorators, with all that can be worked out before its first request. */
export interface Route {
  readonly runtime: Runtime;
  /**
   * `UsersController.get`, with a digest of its `vary`, its `public` and each `@Track` within its reach, so that an
   * entry made under others is not found. No other route of the app has it, and every process that runs this code
   * gives the same.
   */
  readonly id: string;
  /** `GET /users/:id (UsersController.get)`, for messages. */
  readonly label: string;
  readonly tracks: readonly TrackerSource[];
  readonly invalidations: readonly DeclarationOf<'invalidates'>[];
  readonly cached: CachedOptions<never> | undefined;
  readonly versioning: VersioningOptions | undefined;
  /** Its controller is made for each request, and may have read anything of it by the time that we are asked. */
  readonly isRequestScoped: boolean;
  /** How many segments the global prefix, a version and `RouterModule` may put before the controller's path. */
  readonly mountDepth: number;
  readonly urlSlots: readonly UrlSlot[];
  /** The handler may answer at any time, also after it has returned. */
  readonly answersItself: boolean;
  /** Nest answers for it with `redirect`, `render` or `view`, and not with `send`. */
  readonly redirectsOrRenders: boolean;
  /** It sends events without end, or may pass the request on to a route whose guards a hit would skip. */
  readonly neverCached: boolean;
  /** The request headers that its `@Header('Vary', …)` names. */
  readonly declaredVary: readonly string[];
  /** The request headers whose presence its code may test without reading them. */
  readonly probedHeaders: readonly string[];
}

/** By controller class, then by method name. */
export type RouteTable = ReadonlyMap<object, ReadonlyMap<string, Route>>;
