/** The folder that is named for a branch to be written in. */
import { LockkeeperError } from '../../support/errors';
import { someOf } from '../../support/format';
import { isUnusableOnWindows, localPaths } from '../../support/local-paths';
import { displayUrl, type Location } from '../../support/location';
import { pathError } from '../../support/path-errors';
import { printable } from '../../support/safe-text';
import { randomName, type Transport } from '../../transport/transport';
import { CONTROL } from '../control-directory';
import { realPlace } from '../maintenance/backup/mirror-place';
import { quoted } from '../working-tree/entry';
import { STAGED } from '../working-tree/install';
import type { Context } from './context';

/** A control directory or a tree is made under such a name. Breezy ignores `*~`, so `brz add` passes over one that a kill left. */
export const attemptName = (): string => `${CONTROL}.${randomName()}.tmp~`;
export const isAttempt = (name: string): boolean => /^\.bzr\.k[\da-f]{19}\.tmp~$/.test(name);

/** Taken for a new folder, one of these would get the revisions, and the push would seem to have worked. */
const ALIAS = /^:(parent|push|public|submit|bound|this)$/;

export async function openTarget({ connector, options }: Context, location: Location): Promise<Transport> {
  const opened = await connector.openReal(location, options);
  if (opened.readOnly) throw pathError('read-only', displayUrl(opened.url));
  const folder = opened.capabilities.local ? await realPlace(opened) : opened;
  const names = folder.path.split('/');
  if (names.includes(CONTROL)) throw refusal(folder, 'is inside a control directory');
  const alias = names.find((name) => ALIAS.test(name));
  if (alias)
    throw new LockkeeperError(
      'unsupported',
      `Only brz knows the alias ${alias}. Use the path or URL that "brz info" prints for it.`,
    );
  if (folder.capabilities.local && localPaths.isWindows && names.slice(2).some(isUnusableOnWindows))
    throw refusal(folder, 'has a name that Windows programs cannot open');
  return folder;
}

/** Fails unless it is absent, empty, or has only what a killed attempt left. */
export async function requireVacant(folder: Transport, colocated: string | undefined): Promise<void> {
  if (colocated)
    throw new LockkeeperError(
      'unsupported',
      `A new colocated branch cannot be made. Name a folder of its own, or have Breezy make "${printable(colocated)}" first.`,
    );
  const stat = await folder.statIfPresent('');
  if (!stat) return folder.capabilities.local ? requireFolderAbove(folder) : undefined;
  // A local link has been followed by now, unless it leads nowhere.
  const mayBeFolder = stat.kind === 'directory' || (stat.kind === 'link' && !folder.capabilities.local);
  if (!mayBeFolder) throw refusal(folder, 'is not a folder');
  const names = (await folder.list()).map(({ name }) => name);
  const others = names.filter((name) => !isAttempt(name)).sort();
  if (others.length === 0) return;
  if (!others.includes(CONTROL)) throw refusal(folder, `is not empty (it has ${someOf(others.map(quoted), 3)})`);
  for (const name of names.filter(isAttempt))
    if (await folder.has(`${name}/${STAGED.checkout}`))
      throw refusal(
        folder,
        'has a sprout that was stopped before all of its files were in place',
        'Move out any work of your own, delete the folder, and sprout again.',
      );
  const isUsed = (await folder.has(`${CONTROL}/branch`)) || (await folder.has(`${CONTROL}/repository`));
  throw refusal(folder, isUsed ? 'has a branch or repository already' : `has a ${CONTROL} with no branch in it`);
}

async function requireFolderAbove(folder: Transport): Promise<void> {
  for (let above = folder.parent(); above; above = above.parent()) {
    const stat = await above.statIfPresent('');
    if (stat?.kind === 'directory') return;
    if (stat) throw refusal(above, 'is not a folder');
  }
}

function refusal({ url }: Transport, reason: string, advice = 'Name a new or empty folder.'): LockkeeperError {
  return new LockkeeperError('already-exists', `${displayUrl(url)} ${reason}, so nothing was copied. ${advice}`);
}
