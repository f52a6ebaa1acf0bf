/** A backup beside `.bzr`, named as `brz upgrade` names its own. */
import { hasCode, LockkeeperError } from '../../../support/errors';
import { displayUrl } from '../../../support/location';
import type { Transport } from '../../../transport/transport';
import { CONTROL, isRetired } from '../../control-directory';
import { releaseAfter } from '../../lock-set';
import { nextFreeName } from '../../free-name';
import { type Backup, type Context } from './context';
import { Copier } from './copier';
import { gapsOf, noteOf } from './gaps';
import { BACKUP, foldersNamed, isFinished } from './names';
import { copyFamily, describeSource, findRoot, holdSource, type Guard } from './source';
import { sourceNotes } from './soundness';
import { move, narrowestMode, withStaging } from './staging';

const ELSEWHERE = 'Back it up to another place.';

export async function backUp(context: Context, location: string): Promise<Backup> {
  const root = await findRoot(context, location);
  if (root.readOnly)
    throw new LockkeeperError(
      'read-only',
      `${displayUrl(root.url)} is read-only, so no backup can be put there. ${ELSEWHERE}`,
    );
  const guard = await holdSource(context, await describeSource(context, root));
  return releaseAfter(guard.hold, copy(context, root, guard), ({ url }) => `The backup is in ${displayUrl(url)}.`);
}

async function copy(context: Context, root: Transport, { isExclusive, whyUnheld }: Guard): Promise<Backup> {
  // Again, since a branch may have been made while we waited for the locks.
  const source = await describeSource(context, root);
  const control = root.clone(CONTROL);
  const copier = new Copier(isExclusive, context.options.onProgress);
  const gaps = await gapsOf(source, source.repository === root);
  return withStaging(root, await narrowestMode([control]), 'The backup was not finished.', async (staging) => {
    await copyFamily(copier, root, source.isShared ? source.members.paths : undefined, staging, () => ({
      wanted: () => true,
    }));
    await copier.copyRepository(control, staging);
    const damage = await sourceNotes(context, source, copier);
    const backup = root.clone(await nextFreeName(root, BACKUP));
    await move(staging, backup);
    return { url: backup.url, ...copier.totals, ...noteOf([...damage, ...gaps], copier, whyUnheld) };
  }).catch((error: unknown) => {
    throw hasCode(error, 'permission-denied', 'read-only') && copier.totals.files === 0
      ? new LockkeeperError(error.code, `${error.message} ${ELSEWHERE}`)
      : error;
  });
}

export async function backupsOf(context: Context, location: string): Promise<{ url: string; modifiedMs?: number }[]> {
  const isRestorable = (name: string): boolean => isFinished(name) || isRetired(name);
  // Where `.bzr` is gone, its backups are wanted most.
  const start = await context.connector.openReal(location, context.options);
  const isHere =
    (await start.statIfPresent(''))?.kind === 'directory' && (await foldersNamed(start, isRestorable)).length > 0;
  const root = isHere ? start : await findRoot(context, location);
  return (await foldersNamed(root, isRestorable)).map(({ name, modifiedMs }) => ({
    url: root.urlOf(name),
    modifiedMs,
  }));
}
