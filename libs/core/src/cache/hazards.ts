/** Why a write is not safe to store, as a warning that is given once for each `topic`. */
export interface Hazard {
  readonly advice: string;
  readonly topic?: string;
}

export const ENDED_SCOPE: Hazard = {
  advice:
    "A value was not cached, because its write began in a scope that had ended. That may be another request's, as " +
    "in a pool's callback, and then its trackers are lost. Await the pool's promise, pass the write its trackers, " +
    'or give background work a scope of its own with cache.run()',
};

export const UNTRACED_SET: Hazard = {
  advice:
    'A set() outside a scope was not stored, because its key was invalidated after a get() that has not been ' +
    'answered, and the value may be from before. Use getOrSet(), or put the get() and the set() in one cache.run()',
};
