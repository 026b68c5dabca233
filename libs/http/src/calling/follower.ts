import { checkOptionNames, currentFrame, type Frame, integrationOf, toChoice } from '@keytracker/core';
import { parseTrackers, TRACKERS_HEADER } from '../trackers-header.js';

export interface FollowOptions {
  /**
   * For a response that names no trackers, and for a redirect, whose header cannot be seen. With `'no-store'`, the
   * default, nothing that may be built from it is cached. `'ignore'` is for a service that has yet to opt in.
   */
  missing?: 'no-store' | 'ignore';
}

/** What a call tells of its response. */
export interface Answer {
  readonly url: string | undefined;
  readonly header: string | undefined;
  readonly redirected: boolean;
}

const PROBLEMS = {
  missing: `has no ${TRACKERS_HEADER} header. Expose the trackers there, or pass missing: 'ignore'`,
  redirected: 'came by a redirect, whose trackers cannot be seen. Call the final URL',
  malformed: `has a malformed ${TRACKERS_HEADER} header`,
  epoch: 'comes from another registry, or from before this one was restarted',
  'too-many': 'has more trackers than fit its header. Track a parent there, or raise maxBytes',
};

/** Makes the current scope follow the trackers and the stamp that other services answer with. */
export class Follower {
  readonly #requiresHeader: boolean;
  readonly #warned = new Set<string>();

  constructor(options: FollowOptions, owner: string) {
    checkOptionNames(options, ['missing'], owner);
    this.#requiresHeader = toChoice(options.missing ?? 'no-store', ['no-store', 'ignore'], 'missing') === 'no-store';
  }

  follow({ url, header, redirected }: Answer): void {
    const frame = currentFrame();
    if (frame === undefined) return;
    if (redirected && this.#requiresHeader) this.#refuse(frame, 'redirected', url);
    if (header === undefined) {
      if (this.#requiresHeader) this.#refuse(frame, 'missing', url);
      return;
    }
    const described = parseTrackers(header);
    if (described === 'stale' || described === 'unknown') return frame.taint();
    if (typeof described === 'string') return this.#refuse(frame, described, url);
    frame.tag(described.tags);
    frame.backdate(described.stamp);
    if (described.stamp.epoch !== frame.scope.client.stamp()?.epoch) this.#refuse(frame, 'epoch', url);
  }

  /** It costs only hits, so it would go unnoticed without a word. The rest of a URL may hold secrets. */
  #refuse(frame: Frame, problem: keyof typeof PROBLEMS, url = ''): void {
    frame.taint();
    if (this.#warned.has(problem)) return;
    this.#warned.add(problem);
    const origin = URL.canParse(url) ? new URL(url).origin : 'another service';
    const message = `Nothing is cached from a response of ${origin} that ${PROBLEMS[problem]}`;
    integrationOf(frame.scope.client.api).emit({ type: 'warning', message });
  }
}
