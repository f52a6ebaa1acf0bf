/** Whether a local disk has room for what a command must write. */
import { statfs } from 'node:fs/promises';
import { formatBytes } from '../support/format';
import type { Transport } from '../transport/transport';
import type { Obstacle, Workshop } from './obstacles';

/** A commit of one file makes about ten, each of a block or more. */
const LEAST = { bytes: 64 * 1024, files: 10 };

/** @param rewritten The largest file that an ordinary command writes anew. */
export async function lackOfRoom(shop: Workshop, folder: Transport, rewritten?: Transport): Promise<Obstacle[]> {
  const disk = folder.capabilities.local ? await statfs(folder.shown()).catch(() => undefined) : undefined;
  // Some file systems count neither blocks nor files, and give 0 for both the total and what is free.
  if (!disk || disk.blocks === 0) return [];
  const free = (process.geteuid?.() === 0 ? disk.bfree : disk.bavail) * disk.bsize;
  const needed = LEAST.bytes + ((await rewritten?.statIfPresent('').catch(() => undefined))?.size ?? 0);
  const hasFiles = disk.files === 0 || disk.ffree >= LEAST.files;
  if (free >= needed && hasFiles) return [];
  const subject = shop.pathOf(folder);
  const lack = hasFiles ? `only ${formatBytes(free)} of space is left` : 'it can take no more files';
  const text = `The disk of ${subject} is full: ${lack}. Make room outside the repository before you run any other command here.`;
  return [{ code: 'disk-full', severity: 'error', subject, text, steps: [] }];
}
