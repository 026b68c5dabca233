import { followDataLoaders } from './data-loader.js';
import { followIdentityMaps } from './mikro-orm.js';
import { PrismaBatches } from './prisma.js';
import type { Undo } from './wrap-method.js';

const prisma = new PrismaBatches();
let users = 0;
let undos: readonly Undo[] = [];

/** Follows the libraries that hand one caller what was read in another's context: once, however many databases are tracked. */
export function followBatchers(): Undo {
  if (users++ === 0) {
    prisma.install();
    undos = [followDataLoaders(), followIdentityMaps()];
  }
  return () => {
    if (--users > 0) return;
    prisma.uninstall();
    for (const undo of undos.toReversed()) undo();
  };
}

export function keepFollowingBatchers(): void {
  if (users > 0) prisma.install();
}
