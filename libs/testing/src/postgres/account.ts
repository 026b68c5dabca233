import { execFileSync, spawnSync } from 'node:child_process';
import { lchownSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

/** Whom the server runs as. Empty for the current user. */
export interface Account {
  readonly uid?: number;
  readonly gid?: number;
}

/** Postgres refuses to run as root. Every Unix has `nobody`, so no user needs to be created. */
export function serverAccount(): Account {
  if (process.getuid?.() !== 0) return {};
  // macOS prints -2 as an unsigned number, and spawn takes a signed one.
  const id = (flag: string): number => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' })) | 0;
  return { uid: id('-u'), gid: id('-g') };
}

export function canEnter(account: Account, directory: string): boolean {
  return account.uid === undefined || spawnSync('/bin/sh', ['-c', 'cd "$0"', directory], account).status === 0;
}

/** Gives a directory and all that it holds to the account. */
export function handOver({ uid, gid }: Account, directory: string): void {
  if (uid === undefined || gid === undefined) return;
  for (const name of ['', ...readdirSync(directory, { recursive: true, encoding: 'utf8' })]) {
    lchownSync(join(directory, name), uid >>> 0, gid >>> 0);
  }
}
