/** Two files that a power cut spoils, and that none of hg's reading commands objects to. */
import type { Obstacle } from '../checks/obstacles';
import type { Transport } from '../transport/transport';
import type { Repository } from './half-done';
import { CONTROL } from './lock-places';

const V2_MARKER = 'dirstate-v2\n';
const ID_BYTES = 20;

async function readAt(file: Transport, offset: number, length: number): Promise<Buffer | undefined> {
  return (await file.readRanges('', [{ offset, length }]).catch(() => []))[0];
}

/** The revision that the working folder is at. */
export async function recordedParent(root: Transport): Promise<string | undefined> {
  const start = await readAt(root.clone(`${CONTROL}/dirstate`), 0, V2_MARKER.length + ID_BYTES);
  const at = start?.toString('latin1').startsWith(V2_MARKER) ? V2_MARKER.length : 0;
  return start?.toString('hex', at, at + ID_BYTES);
}

export async function cutRecords({ root, store, shop }: Repository): Promise<Obstacle[]> {
  const [dirstate, fncache] = [root.clone(`${CONTROL}/dirstate`), store.clone('fncache')];
  const [state, list = 0, history = 0] = await Promise.all(
    [dirstate, fncache, store.clone('00changelog.i')].map(async (file) => (await file.statIfPresent(''))?.size),
  );
  const found: Obstacle[] = [];
  const damage = { code: 'index-damaged', severity: 'error' } as const;
  if (list > 0 && (await readAt(fncache, list - 1, 1))?.equals(Buffer.from('\n')) === false) {
    const subject = shop.pathOf(fncache);
    const text = `${subject} is cut short, so hg cannot commit a new file. The command makes it again from the history.`;
    found.push({ ...damage, subject, text, steps: [['hg', 'debugrebuildfncache']] });
  }
  if (state === 0 && history > 0) {
    const subject = shop.pathOf(dirstate);
    const text = `${subject} is empty, so hg takes every file for untracked. Find the revision that you were at with "hg log", and use "hg debugrebuilddirstate --rev REVISION", which leaves your files as they are.`;
    found.push({ ...damage, subject, text, steps: [] });
  }
  return found;
}
