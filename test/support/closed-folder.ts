import { chmodSync, statSync } from 'node:fs';
import { isRoot } from './ordinary-user';

/** Runs `work` as a user who may enter the `open` folders, and not the closed one. Root reads everything. */
export async function whileClosed(closed, open, work) {
  const { mode } = statSync(closed);
  for (const path of open) chmodSync(path, 0o755);
  chmodSync(closed, 0);
  if (isRoot) process.seteuid(65534);
  try {
    await work();
  } finally {
    if (isRoot) process.seteuid(0);
    chmodSync(closed, mode);
  }
}
