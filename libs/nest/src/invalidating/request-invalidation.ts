import { runInFrame, type TrackerHandle } from '@keytracker/core';
import type { DeclarationOf } from '../declarations/declarations.js';
import type { FrameworkRequest } from '../http/platform.js';
import type { Exchange } from '../http/request-scope.js';
import { prepareInvalidation } from './invalidate-declared.js';

/** One `@Invalidates` of one request, for each way in which the request has spelled the tracker's arguments. */
export class RequestInvalidation {
  readonly #exchange: Exchange;
  readonly #declaration: DeclarationOf<'invalidates'>;
  readonly #steps = new Map<string, () => Promise<void>>();

  constructor(exchange: Exchange, declaration: DeclarationOf<'invalidates'>) {
    this.#exchange = exchange;
    this.#declaration = declaration;
    this.read(exchange.request);
  }

  read(request: FrameworkRequest): void {
    const { source } = this.#declaration;
    // Outside the scope: to invalidate a tracker is not to tag it.
    const handles = runInFrame(undefined, () => source.spellings(() => source.argumentsOf(request, request.params)));
    for (const handle of handles.filter(({ id }) => !this.#steps.has(id))) {
      const step = this.#prepare(() => handle);
      this.#steps.set(handle.id, step);
    }
  }

  /** Never rejects. */
  async run(): Promise<void> {
    const { request } = this.#exchange;
    // A handler may change its request, as signing out does.
    this.read(request);
    // With no handle, this step says why.
    if (this.#steps.size === 0) return this.#prepare(() => this.#declaration.source.handle(request, request.params))();
    await Promise.all([...this.#steps.values()].map((step) => step()));
  }

  #prepare(makeHandle: () => TrackerHandle): () => Promise<void> {
    const { runtime, label } = this.#exchange.route;
    return prepareInvalidation(runtime, label, this.#declaration, makeHandle);
  }
}
