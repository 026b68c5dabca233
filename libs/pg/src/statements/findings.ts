import type { TransactionStep } from './effect.js';

/** What has come to light about one query text, besides which rows it reads. */
export class Findings {
  /** The first reason why its result cannot be tracked. */
  unknown: string | undefined;
  /** The same, for a connection with a role or settings of its own. */
  unknownInSession: string | undefined;
  writes = false;
  changesSchema = false;
  changesSession = false;
  readonly transaction: TransactionStep[] = [];
  /** The temporary tables that it makes. */
  readonly temporary: string[] = [];

  doubt(reason: string): void {
    this.unknown ??= reason;
  }

  /** It runs code that we cannot read. */
  opaque(reason: string, changesSchema: boolean): void {
    this.doubt(reason);
    this.writes = this.changesSession = true;
    this.changesSchema ||= changesSchema;
  }
}
