/** Queued work overwrites and removes files unseen, even those that a person has edited since the crash. */
import { createHash } from 'node:crypto';
import { constants, createReadStream } from 'node:fs';
import { copyFile, mkdir, readdir, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { tolerating } from '../support/errors';
import { printable } from '../support/safe-text';
import { randomName, type Transport } from '../transport/transport';
import { CONTROL } from './working-copy';

/** A step is a list of words in brackets. A word that is not plain comes after its length. */
function wordsOf(step: Buffer): string[] {
  const [text, word, words] = [step.toString('latin1'), /(\d+)\s|[^\s()]+/g, [] as string[]];
  for (let match = word.exec(text); match; match = word.exec(text)) {
    const start = match[1] === undefined ? match.index : word.lastIndex;
    word.lastIndex += Number(match[1] ?? 0);
    words.push(step.toString('utf8', start, word.lastIndex));
  }
  return words;
}

/** Of a plain file. svn names its pristine copies so. */
async function digestOf(root: Transport, path: string): Promise<string | undefined> {
  if ((await tolerating(root.statIfPresent(path), 'outside-base'))?.kind !== 'file') return undefined;
  const hash = createHash('sha1');
  for await (const chunk of createReadStream(root.shown(path))) hash.update(chunk as Buffer);
  return hash.digest('hex');
}

/**
 * Copies the files that the steps name, unless svn has their text. What it gives is for afterwards: that drops the
 * copies of the files that stayed as they were, and tells of the rest.
 */
export async function keepQueuedFiles(
  root: Transport,
  work: readonly Buffer[],
): Promise<() => Promise<string | undefined>> {
  const folder = root.clone(`${CONTROL}/kept-${randomName()}`);
  const copied = new Map<string, string>();
  const steps = work.map(wordsOf);
  const removed = new Set(steps.flatMap(([kind, path = '']) => (kind === 'dir-remove' ? [path] : [])));
  const paths = new Set(steps.flatMap((words) => words.slice(1)));
  for (const path of paths) {
    // A folder may go with all that is in it.
    if (removed.has(path) && (await tolerating(root.statIfPresent(path), 'outside-base'))?.kind === 'directory')
      for (const name of await readdir(root.shown(path)))
        for (const set of [paths, removed]) set.add(`${path}/${name}`);
    const digest = path.startsWith(`${CONTROL}/`) ? undefined : await digestOf(root, path);
    if (!digest || (await root.has(`${CONTROL}/pristine/${digest.slice(0, 2)}/${digest}.svn-base`))) continue;
    await mkdir(dirname(folder.shown(path)), { recursive: true });
    await copyFile(root.shown(path), folder.shown(path), constants.COPYFILE_FICLONE);
    copied.set(path, digest);
  }
  return async () => {
    const replaced: string[] = [];
    for (const [path, digest] of copied)
      if ((await digestOf(root, path)) === digest) await rm(folder.shown(path), { force: true });
      else replaced.push(path);
    if (replaced.length === 0) return void (await rm(folder.shown(), { recursive: true, force: true }));
    const others = replaced.length > 1 ? ` and ${replaced.length - 1} more` : '';
    return `The queued work replaced ${printable(replaced[0] ?? '')}${others}. If you had edited there since the crash, your text is in ${printable(folder.shown())}.`;
  };
}
