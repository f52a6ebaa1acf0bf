/** What is backed up: finding it, keeping writers out of it, and copying it with its branches. */
import { requireConsent } from '../../../locks/consent';
import { findContaining } from '../../../locks/finder';
import type { Hold } from '../../../locks/provider';
import { StillHeldError } from '../../../locks/still-held';
import { hasCode, LockkeeperError, messageOf } from '../../../support/errors';
import { limits } from '../../../support/limits';
import { displayUrl } from '../../../support/location';
import { mapBounded } from '../../../support/work-queue';
import type { Transport } from '../../../transport/transport';
import { CONTROL } from '../../control-directory';
import { holdOf, LOCK_WAIT_MS, takeAll } from '../../lock-set';
import { resolveFrom } from '../../survey';
import { readBranchStates } from './contents';
import { isDamage, type Context } from './context';
import type { Copier } from './copier';
import { findMembers, foldersTo, hasRepository, isShared, noMembers, sharedAbove, type Members } from './family';
import type { Filter, Rewriter } from './items';
import { findLockSites, locksIn } from './locks';
import { controlIn, slotOf, writeManifest } from './manifest';
import { EXTRAS, isCopyOfControl } from './names';
import { narrowestMode } from './staging';

export interface Source {
  readonly root: Transport;
  /** The folder whose `.bzr` has the repository: `root`, or a shared one above it. */
  readonly repository?: Transport;
  readonly isShared: boolean;
  readonly members: Members;
}

/** Opens no control file, since any may be damaged. */
export async function findRoot(context: Context, location: string): Promise<Transport> {
  let start = await context.connector.openReal(location, context.options);
  // A retired copy has a `.bzr` of its own, to keep `brz add` out.
  if (isCopyOfControl(start.path.slice(start.path.lastIndexOf('/') + 1))) start = start.parent() ?? start;
  const [found] = await findContaining([context.provider], start);
  if (found && found.scope !== 'config') return found.directory;
  throw new LockkeeperError(
    'no-repository',
    `${displayUrl(start.url)} is not in a Bazaar tree, branch or repository. Name one.`,
  );
}

export async function describeSource(context: Context, root: Transport): Promise<Source> {
  const control = root.clone(CONTROL);
  const [isOwn, shared] = await Promise.all([hasRepository(control), isShared(control)]);
  const members = shared && root.listable ? await findMembers(context, root) : noMembers;
  return { root, repository: isOwn ? root : await sharedAbove(root), isShared: shared, members };
}

/** For a lightweight checkout, the folder of its branch. */
export async function followReferences(context: Context, start: Transport): Promise<Transport> {
  let root = start;
  for (let hops = 0; hops <= limits.linkHops; hops++) {
    const [branch, colocated] = await readBranchStates(root.clone(CONTROL));
    if (!branch?.reference || colocated || (await hasRepository(root.clone(CONTROL)))) return root;
    const location = resolveFrom(root, branch.reference);
    requireConsent(root.location, location, context.options.mayContact);
    root = await context.connector.openReal(location, context.options);
    if (!(await context.provider.probe(root))) break;
  }
  throw new LockkeeperError(
    'no-repository',
    `${displayUrl(start.url)} is a checkout of ${displayUrl(root.url)}, where there is no branch. Name the branch itself.`,
  );
}

export async function isCheckout(source: Source): Promise<boolean> {
  const [branch, colocated] = await readBranchStates(source.root.clone(CONTROL));
  return branch?.reference !== undefined && !colocated && !source.isShared;
}

/** How the control directory in one folder is copied. */
export type Recipe = (folder: Transport) => { readonly wanted: Filter; readonly rewriter?: Rewriter };

export interface Guard {
  readonly hold: Hold;
  /** Nothing can change the source, so one reading is enough. */
  readonly isExclusive: boolean;
  /** What the person should know of a hold that falls short. */
  readonly whyUnheld?: string;
}

export async function holdSource(context: Context, source: Source): Promise<Guard> {
  const { root, repository = root, members } = source;
  const unheld = (whyUnheld: string): Guard => ({ hold: holdOf([]), isExclusive: false, whyUnheld });
  if (root.readOnly) return unheld('The source is read-only.');
  try {
    const roots = new Set([root, repository, ...members.paths.map((path) => root.clone(path))]);
    // Taking a dead holder's lock would break it, and nobody has asked for that.
    const sites = await findLockSites(context, [...roots]);
    const stale = locksIn(sites).find(({ liveness, record }) => liveness === 'dead' || record !== 'present');
    if (stale) {
      const state = stale.liveness === 'dead' ? 'is held by a process that is gone' : 'does not say who holds it';
      return unheld(`${displayUrl(stale.url)} ${state}, and was left as it is.`);
    }
    // A lightweight checkout's branch is not copied, so it is neither held nor contacted.
    if (await isCheckout(source)) {
      const own = sites.flatMap((site) => (site.root === root ? site.directory : []));
      return { hold: await takeAll(own, { waitMs: LOCK_WAIT_MS }), isExclusive: false };
    }
    const hold = await context.hold(root.url, { ...context.options, waitMs: LOCK_WAIT_MS, tolerateDamage: true });
    return { hold, isExclusive: !hold.warnings?.length, whyUnheld: hold.warnings?.join(' ') };
  } catch (error) {
    // A full disk has no room for a lock.
    const cannotHold = isDamage(error) || hasCode(error, 'read-only', 'permission-denied', 'disk-full', 'io');
    if (!cannotHold || error instanceof StillHeldError) throw error;
    return unheld(messageOf(error));
  }
}

/** The source's own control directory and its members', without the repository. */
export async function copyFamily(
  copier: Copier,
  root: Transport,
  paths: readonly string[] | undefined,
  staging: Transport,
  recipe: Recipe,
): Promise<void> {
  const copy = (folder: Transport, to: Transport): Promise<void> => {
    const { wanted, rewriter } = recipe(folder);
    return copier.copyBranches(folder.clone(CONTROL), to, wanted, rewriter);
  };
  await copy(root, staging);
  if (!paths) return;
  await staging.mkdir(EXTRAS, (await staging.stat('')).mode);
  await mapBounded([...paths.entries()], 4, async ([index, path]) => {
    const [from, slot] = [root.clone(`${path}/${CONTROL}`), slotOf(staging, index)];
    const [folderMode, mode] = await Promise.all([narrowestMode(foldersTo(root, path)), narrowestMode([from])]);
    await slot.mkdir('', folderMode && folderMode | 0o700);
    await controlIn(slot).mkdir('', mode && mode | 0o700);
    await copy(root.clone(path), controlIn(slot));
    await slot.flush('');
  });
  await writeManifest(staging, paths);
  await staging.flush(EXTRAS);
}
