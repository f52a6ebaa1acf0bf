/** What keeps Git from working, other than a lock. Findings come in the order in which their commands can run. */
import { Workshop, type Obstacle } from '../../locks/obstacles';
import { permissionObstacles } from '../../locks/permissions';
import type { CheckReport } from '../../locks/report';
import type { Environment } from '../../machine/environment';
import { hasCode } from '../../support/errors';
import type { Stat } from '../../transport/backend';
import type { Transport } from '../../transport/transport';
import { CONTROL } from '../layout/git-directory';
import { dubiousOwnership, lackingPermissions } from './access';
import { brokenRefs, damagedPackedRefs } from './broken-refs';
import { clashingRefs } from './clashing-refs';
import { stoppedGc } from './gc-log';
import { halfDone } from './half-done';
import { damagedHead, readHead } from './head';
import { damagedIndex } from './index-file';
import { REBASE_UNDER_WAY } from './operations';
import { readRefs, type Refs } from './read-refs';
import { openRepository, type Repository } from './repository';

async function obstaclesIn(repository: Repository, environment: Environment): Promise<Obstacle[]> {
  const { own, common, shop, isReftable } = repository;
  const head = await readHead(repository).catch(() => undefined);
  const current = isReftable ? undefined : /^ref: (refs\/.+)$/.exec(head?.value ?? '')?.[1];
  let refs: Refs | undefined;
  const inRefs = await shop.attempt(common.clone('refs'), async () => {
    if (isReftable) return [];
    refs = await readRefs(repository);
    return [
      ...(await damagedPackedRefs(repository, refs)),
      ...(await brokenRefs(repository, refs, current)),
      ...(await clashingRefs(repository, refs, current)),
    ];
  });
  const folders = refs?.folders ?? (isReftable ? [] : ['refs', 'refs/heads', 'refs/tags', 'refs/remotes']);
  const unended = await shop.attempt(own, () => halfDone(repository, () => own.statIfPresent('index.lock')));
  return [
    ...(await lackingPermissions(repository, folders, current)),
    ...(await dubiousOwnership(repository, environment)),
    ...(await shop.attempt(own.clone('HEAD'), () => damagedHead(repository, refs))),
    ...inRefs,
    ...(await shop.attempt(own.clone('index'), () => damagedIndex(repository))),
    ...unended.filter(({ code }) => code !== REBASE_UNDER_WAY),
    ...(await shop.attempt(common.clone('gc.log'), () => stoppedGc(repository))),
  ];
}

export async function checkGit(site: Transport, environment: Environment): Promise<CheckReport> {
  let repository: Repository;
  try {
    repository = await openRepository(site);
  } catch (error) {
    const [shop, control] = [new Workshop(site), site.clone(CONTROL)];
    const closed = hasCode(error, 'permission-denied')
      ? await permissionObstacles(shop, control, { written: [control], read: [] })
      : [];
    if (closed.length === 0) throw error;
    return shop.report('git', 'Git', closed);
  }
  const format = repository.isReftable ? 'Git, with reftable, whose refs are not read' : 'Git';
  return repository.shop.report('git', format, await obstaclesIn(repository, environment));
}

/** It never fails: the lock is gone, and that must still be said. */
export async function adviceAfterBreak(directory: Transport, indexLock: Stat | undefined): Promise<string | undefined> {
  try {
    const own = await openRepository(directory);
    // A work tree that was never filled is mended from outside.
    const isUnfilled = (await directory.has('locked')) && !(await directory.has('index'));
    const repository = isUnfilled ? await openRepository(own.common) : own;
    return repository.shop.advice(
      await halfDone(repository, () => Promise.resolve(isUnfilled ? undefined : indexLock)),
    );
  } catch {
    return 'Work that was left half done could not be looked for. See "git status".';
  }
}
