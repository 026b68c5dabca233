import { followDataLoaders } from './data-loader.js';
import { PrismaBatches } from './prisma.js';
import type { Undo } from './wrap-method.js';

const prisma = new PrismaBatches();
let users = 0;
let leaveDataLoaders: Undo | undefined;

/** Follows the libraries that run one caller's statements in another's context: once, however many databases are tracked. */
export function followBatchers(): Undo {
  if (users++ === 0) {
    prisma.install();
    leaveDataLoaders = followDataLoaders();
  }
  return () => {
    if (--users > 0) return;
    prisma.uninstall();
    leaveDataLoaders?.();
  };
}

export function keepFollowingBatchers(): void {
  if (users > 0) prisma.install();
}
