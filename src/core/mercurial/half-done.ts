/** Work that has not ended, and that no running hg is seeing to. */
import { inTurn, NOTHING, saying, type Obstacle, type Remedy, type Workshop } from '../checks/obstacles';
import { readText } from '../locks/pointer-file';
import { ifPresent } from '../support/errors';
import { Memo } from '../support/memo';
import { mapBounded } from '../support/work-queue';
import type { Transport } from '../transport/transport';
import { CONTROL, readLock, treeLock, type LockPlace } from './lock-places';
import type { HgReader } from './reader';

export interface Repository {
  readonly root: Transport;
  /** The root that has the history: a share's source. */
  readonly source: Transport;
  readonly store: Transport;
  readonly storeLock: LockPlace;
  readonly shop: Workshop;
  readonly hg?: HgReader;
}

/** The file that each command keeps until it has ended. */
const STATES = { rebasestate: 'rebase', graftstate: 'graft', 'histedit-state': 'histedit', shelvedstate: 'unshelve' };

/** hg keeps such a file for as long as it works, under this lock. */
async function ifAbandoned(
  file: Transport,
  root: Transport,
  place: LockPlace,
  describe: () => Promise<Obstacle>,
): Promise<Obstacle[]> {
  if (!(await file.has(''))) return [];
  const lock = await readLock(root, root.url, place, new Memo());
  if (lock?.liveness === 'alive' || !(await file.has(''))) return [];
  const found = await describe();
  if (lock?.liveness !== 'unknown' || found.severity === 'info') return [found];
  return [{ ...found, severity: 'warning', text: `${found.text} First make sure that hg is not still at work.` }];
}

async function parentsOf({ hg }: Repository): Promise<string[] | undefined> {
  return (await hg?.ask<{ node: string }>(['log', '--quiet', '--rev', 'p1() + p2()']))?.map(({ node }) => node);
}

/** It has the local version of each file that was being merged. While it is there, hg will not commit. */
async function setMergeAside({ root, shop }: Repository): Promise<Remedy> {
  const merge = root.clone(`${CONTROL}/merge`);
  if (!(await merge.has(''))) return NOTHING;
  const { step, path } = await shop.setAside(merge, root.clone(CONTROL));
  return saying(`Files that were being merged stay as they are, and their earlier versions are kept in ${path}.`, step);
}

/** Shelves the files that differ between the two revisions, if hg had begun to write them. */
async function shelveWritten({ root, hg }: Repository, target: string, sinceMs: number): Promise<Remedy> {
  const files = await hg?.ask<{ path: string; status: string }>(['status', '--rev', '.', '--rev', target]);
  const isTouched = await mapBounded(files ?? [], 16, async ({ path, status }) => {
    const stat = await root.statIfPresent(path);
    return stat ? (stat.modifiedMs ?? 0) >= sinceMs : status !== 'A';
  });
  if (files && !isTouched.includes(true)) return NOTHING;
  // The same update can be cut short twice.
  const name = `kept-update-${Math.floor(sinceMs).toString(36)}`;
  const written = `set:status(., ${target}, modified() or added() or removed())`;
  return saying(
    `The files that it was writing go to a shelf, with any edits of yours in them, which "hg unshelve ${name}" brings back. Your other files stay as they are.`,
    ['hg', 'shelve', '--name', name, '--addremove', '--include', written],
  );
}

/** A merge leaves the same record as an update, so to go on to its revision could move the user to another head. */
async function interruptedUpdate(repository: Repository, state: Transport): Promise<Obstacle> {
  const { root, shop } = repository;
  const subject = shop.pathOf(state);
  const target = /^[0-9a-f]{12}/.exec((await readText(state, '')) ?? '')?.[0];
  const sinceMs = (await state.statIfPresent(''))?.modifiedMs ?? 0;
  const isInMerge = (await parentsOf(repository))?.length === 2;
  const remedy = inTurn(
    saying(
      `${subject} shows an interrupted update or merge, and hg will not commit. The command leaves you at the revision that you started from, so that you can try again.`,
      (await shop.setAside(state, root.clone(CONTROL))).step,
    ),
    isInMerge ? NOTHING : await setMergeAside(repository),
    isInMerge || target === undefined ? NOTHING : await shelveWritten(repository, target, sinceMs),
  );
  return { code: 'update-half-done', severity: 'error', subject, ...remedy };
}

/** An abort resets the files, so they are copied first. A shelf cannot be made during a merge. */
async function abort({ root, hg }: Repository, verb: string): Promise<Remedy> {
  let copies = `${CONTROL}/aside-${verb}-files`;
  for (let count = 2; await root.has(copies); count++) copies = `${CONTROL}/aside-${verb}-${count}-files`;
  // Revert deletes a file that the merge or shelf has added, and keeps no copy. An archive of no files fails.
  const added = await hg?.ask<{ path: string }>(['status', '--added', '--rev', 'p1()', '--rev', 'p2()']);
  const hasAdded = (await mapBounded(added ?? [], 16, ({ path }) => root.has(path))).includes(true);
  const archive = ['hg', 'archive', '--rev', 'wdir()', '--include', 'set:modified()', '--type', 'files', copies];
  return saying(
    `It keeps a copy of each changed file in ${copies}, to copy back from.`,
    ...(hasAdded ? [archive] : []),
    ['hg', 'revert', '--all', '--rev', '.', '--config', `ui.origbackuppath=${copies}`],
    ['hg', verb, '--abort'],
  );
}

/** `--abort` would strip the commits that it has made, and reset the files. */
async function forget(repository: Repository, state: Transport, isUpdating: boolean): Promise<Remedy> {
  const { step } = await repository.shop.setAside(state, repository.root.clone(CONTROL));
  const merge = isUpdating ? NOTHING : await setMergeAside(repository);
  return inTurn(saying('It keeps all commits, old and new, and leaves your files as they are.', step), merge);
}

async function unresolved({ hg }: Repository): Promise<string[] | undefined> {
  const files = await hg?.ask<{ path: string; mergestatus: string }>(['resolve', '--list']);
  return files?.filter(({ mergestatus }) => mergestatus !== 'R').map(({ path }) => path);
}

function howToGoOn(paths: readonly string[] | undefined, command?: string): string {
  const steps = [
    ...(paths?.length
      ? [`resolve the conflict in ${paths.slice(0, 3).join(', ')}`, 'mark it with "hg resolve --mark"']
      : []),
    ...(command ? [`use "${command}"`] : []),
  ];
  return `To go on, ${new Intl.ListFormat('en').format(steps)}.`;
}

async function unendedCommand(
  repository: Repository,
  state: Transport,
  verb: string,
  isUpdating: boolean,
): Promise<Obstacle> {
  const subject = repository.shop.pathOf(state);
  const found = { code: `${verb}-half-done`, subject };
  const cause = `${subject} shows that "hg ${verb}" has not ended, so hg will not commit or update.`;
  const goOn = howToGoOn(isUpdating ? undefined : await unresolved(repository), `hg ${verb} --continue`);
  // An unshelve has the user's own changes in a hidden commit, which only hg can bring back.
  const back = verb === 'unshelve' ? await abort(repository, verb) : await forget(repository, state, isUpdating);
  const isWaiting = verb === 'unshelve' || (!isUpdating && (await repository.root.has(`${CONTROL}/merge`)));
  if (isWaiting) return { ...found, severity: 'info', text: `${cause} ${goOn}`, steps: [], back };
  return {
    ...found,
    severity: 'warning',
    ...inTurn(saying(`${cause} ${goOn} Or use the command, which forgets it.`), back),
  };
}

async function unendedMerge(repository: Repository): Promise<Obstacle[]> {
  const { root, shop } = repository;
  const merge = root.clone(`${CONTROL}/merge`);
  const isMerge = (await parentsOf(repository))?.length === 2;
  const paths = (await merge.has('')) ? await unresolved(repository) : [];
  if (!isMerge && !paths?.length) return [];
  return ifAbandoned(root.clone(CONTROL), root, treeLock, async () => {
    const subject = shop.pathOf(paths?.length ? merge : root.clone(`${CONTROL}/dirstate`));
    const what = isMerge ? 'a merge that waits for you' : 'an update that stopped at a conflict';
    const text = `${subject} shows ${what}, so hg will not update. ${howToGoOn(paths, isMerge ? 'hg commit' : undefined)}`;
    const back = isMerge ? await abort(repository, 'merge') : undefined;
    return { code: 'merge-half-done', severity: 'info', subject, text, steps: [], back };
  });
}

/**
 * To strip a commit, as amend, rebase and histedit do, hg cuts off all that are newer too, and adds those again from a
 * bundle. If it dies between the two, the bundle is all that has them.
 */
async function strandedCommits(repository: Repository, isRollingBack: boolean): Promise<Obstacle[]> {
  const { root, source, storeLock, shop, hg } = repository;
  const folder = root.clone(`${CONTROL}/strip-backup`);
  const names = ((await ifPresent(folder.list())) ?? []).filter(({ name }) => name.endsWith('-temp.hg'));
  const found: Obstacle[] = [];
  for (const bundle of names.map(({ name }) => folder.clone(name))) {
    const subject = shop.pathOf(bundle);
    const isLost = isRollingBack || (await hg?.ask(['incoming', '--quiet', '--force', '--limit=1', subject]))?.length;
    if (hg && !isLost) continue;
    const text = `${subject} has commits that hg took out of the history, and died before it had put back. The command puts them back.`;
    const steps = [['hg', 'unbundle', subject], (await shop.setAside(bundle, root.clone(CONTROL))).step];
    const obstacle = { code: 'strip-half-done', severity: isLost ? 'error' : 'warning', subject, text, steps } as const;
    found.push(...(await ifAbandoned(bundle, source, storeLock, () => Promise.resolve(obstacle))));
  }
  return found;
}

export async function halfDone(repository: Repository): Promise<Obstacle[]> {
  const { root, source, store, storeLock, shop } = repository;
  const [journal, update] = [store.clone('journal'), root.clone(`${CONTROL}/updatestate`)];
  const subject = shop.pathOf(journal);
  const text = `${subject} shows an unfinished transaction, and hg will not write until it is rolled back.`;
  const transaction = await ifAbandoned(journal, source, storeLock, () =>
    Promise.resolve({ code: 'transaction-half-done', severity: 'error', subject, text, steps: [['hg', 'recover']] }),
  );
  const updating = await ifAbandoned(update, root, treeLock, () => interruptedUpdate(repository, update));
  const commands: Obstacle[] = [];
  for (const [name, verb] of Object.entries(STATES)) {
    const state = root.clone(`${CONTROL}/${name}`);
    commands.push(
      ...(await ifAbandoned(state, root, treeLock, () => unendedCommand(repository, state, verb, updating.length > 0))),
    );
  }
  const stranded = await strandedCommits(repository, transaction.length > 0);
  return [
    ...transaction,
    ...stranded,
    ...commands,
    ...updating,
    ...(commands.length > 0 ? [] : await unendedMerge(repository)),
  ];
}
