/** What keeps Git from working, other than a lock. Findings come in the order in which their commands can run. */
import { complaintOf, unasked, withLastWord } from '../../checks/complaints';
import { Workshop, type Obstacle } from '../../checks/obstacles';
import { permissionObstacles } from '../../checks/permissions';
import type { CheckOptions, CheckReport } from '../../checks/report';
import { lackOfRoom } from '../../checks/room';
import { whyNotRun, type Programs } from '../../machine/programs';
import type { ProgramResult } from '../../machine/run-program';
import { throwIfCancelled } from '../../support/cancellation';
import { hasCode } from '../../support/errors';
import type { Stat } from '../../transport/backend';
import type { Transport } from '../../transport/transport';
import { CONTROL } from '../layout/git-directory';
import { dubiousOwnership, lackingPermissions } from './access';
import { brokenRefs, damagedPackedRefs, lostRefsFolder, MOST_SOUGHT, tipsOf } from './broken-refs';
import { clashingRefs } from './clashing-refs';
import { stoppedGc } from './gc-log';
import { halfDone, mayBeHalfDone } from './half-done';
import { damagedHead, readHead } from './head';
import { damagedIndex } from './index-file';
import { complaintsOfGit, verifyObjects } from './last-word';
import { spoiltMarks } from './marks';
import { strandedTree } from './moved';
import { listRefs, readRefs, type Refs } from './read-refs';
import { GitReader } from './reader';
import { openRepository, type Repository } from './repository';
import { spoiltObjects } from './spoilt-objects';
import { strayWorkTrees } from './work-trees';

async function withGit(repository: Repository, programs: Programs): Promise<Repository & { opening: ProgramResult }> {
  const { folder } = repository.shop;
  if (whyNotRun(programs, folder.capabilities)) return { ...repository, opening: { outcome: 'absent' } };
  return { ...repository, ...(await GitReader.open(folder, programs.environment)) };
}

async function obstaclesIn(repository: Repository): Promise<{ obstacles: Obstacle[]; refs?: Refs }> {
  const { own, common, shop, isReftable } = repository;
  const head = await readHead(repository).catch(() => undefined);
  const current = isReftable ? undefined : /^ref: (refs\/.+)$/.exec(head?.value ?? '')?.[1];
  let refs: Refs | undefined;
  const inRefs = await shop.attempt(common.clone('refs'), async () => {
    refs = await (isReftable ? listRefs(repository) : readRefs(repository));
    if (!refs) return [];
    return [
      ...(await damagedPackedRefs(repository, refs)),
      ...(await brokenRefs(repository, refs, current)),
      ...(await clashingRefs(repository, refs, current)),
    ];
  });
  const folders = refs?.folders ?? (isReftable ? [] : ['refs', 'refs/heads', 'refs/tags', 'refs/remotes']);
  const inIndex = await shop.attempt(own.clone('index'), () => damagedIndex(repository));
  const inMarks = await shop.attempt(own, () => spoiltMarks(repository));
  // What is half done can be told only from a sound index and sound marks.
  const isLegible = [...inIndex, ...inMarks].every(({ severity }) => severity !== 'error');
  const obstacles = [
    ...(await lackOfRoom(shop, common, own.clone('index'))),
    ...(await lackingPermissions(repository, folders, current)),
    ...(await shop.attempt(common, () => lostRefsFolder(repository))),
    ...(await shop.attempt(own.clone('HEAD'), () => damagedHead(repository, refs))),
    ...(await shop.attempt(common.clone('objects'), () =>
      spoiltObjects(repository, refs ? tipsOf(refs, current) : [], inIndex.length === 0),
    )),
    ...inRefs,
    ...inIndex,
    ...inMarks,
    ...(isLegible ? await shop.attempt(own, () => halfDone(repository, () => own.statIfPresent('index.lock'))) : []),
    ...(await shop.attempt(common.clone('worktrees'), () => strayWorkTrees(repository))),
    ...(await shop.attempt(common.clone('gc.log'), () => stoppedGc(repository))),
  ];
  return { obstacles, refs };
}

/** Why a folder with a `.git` cannot even be opened. It throws `error` where it finds no better words. */
async function checkUnopened(site: Transport, error: unknown): Promise<CheckReport> {
  const [shop, control] = [new Workshop(site), site.clone(CONTROL)];
  const obstacles = hasCode(error, 'permission-denied')
    ? await permissionObstacles(shop, control, { written: [control], read: [] })
    : hasCode(error, 'damaged')
      ? await strandedTree(site)
      : [];
  if (obstacles.length === 0) throw error;
  return shop.report('git', 'Git', obstacles, { unexamined: ['the repository itself'] });
}

export async function checkGit(site: Transport, programs: Programs, options: CheckOptions): Promise<CheckReport> {
  let opened: Repository;
  try {
    opened = await openRepository(site);
  } catch (error) {
    return checkUnopened(site, error);
  }
  const repository = await withGit(opened, programs);
  const { git, opening, shop, isReftable, common } = repository;
  const isAbsent = opening.outcome === 'absent';
  const [{ obstacles, refs }, complaints, distrust] = await Promise.all([
    obstaclesIn(repository),
    git
      ? complaintsOfGit(git, repository, programs.environment)
      : isAbsent
        ? []
        : complaintOf('git rev-parse', opening),
    git || opening.outcome !== 'exited' ? [] : dubiousOwnership(repository, programs.environment),
  ]);
  const verified = git !== undefined && options.verify === true;
  if (verified) options.onProgress?.('Verifying the objects');
  const inObjects = verified ? await verifyObjects(git) : [];
  throwIfCancelled(options.signal);
  const isSampled = !common.capabilities.local && refs !== undefined && tipsOf(refs).length > MOST_SOUGHT;
  const unexamined = [
    ...(isAbsent ? [unasked('git', whyNotRun(programs, common.capabilities))] : []),
    ...(isReftable && !refs ? ['the refs, which are in a reftable'] : []),
    ...(isSampled ? [`the commits of refs past the first ${MOST_SOUGHT}`] : []),
    ...(verified ? [] : ['the history']),
    git ? "hooks, filters, remotes and submodules' history" : 'hooks, submodules and remotes',
  ];
  const all = [...withLastWord([...distrust, ...obstacles], complaints), ...inObjects];
  return shop.report('git', isReftable ? 'Git, with reftable' : 'Git', all, { verified: git && verified, unexamined });
}

/** It never fails: the lock is gone, and that must still be said. */
export async function adviceAfterBreak(
  directory: Transport,
  programs: Programs,
  indexLock: Stat | undefined,
): Promise<string | undefined> {
  try {
    const own = await openRepository(directory);
    // A work tree that was never filled is mended from outside.
    const isUnfilled = (await directory.has('locked')) && !(await directory.has('index'));
    const lock = isUnfilled ? undefined : indexLock;
    const opened = isUnfilled ? await openRepository(own.common) : own;
    const repository = (await mayBeHalfDone(opened, lock)) ? await withGit(opened, programs) : opened;
    return repository.shop.advice(await halfDone(repository, () => Promise.resolve(lock)));
  } catch {
    return 'Work that was left half done could not be looked for. See "git status".';
  }
}
