/** Why a write is not safe to store, as a warning that is given once for each `topic`. */
export interface Hazard {
  readonly advice: string;
  readonly topic?: string;
}
