/** Git's lock files name no holder, and Git closes them while it waits. So the holder is sought among the processes. */
import { hostname } from 'node:os';
import { posix } from 'node:path';
import type { Holder, Verdict } from '../../locks/lock';
import { ownerOf, whenMade } from '../../locks/lock-file';
import { judgeLockFile, unknownBecause } from '../../locks/verdicts';
import { Family } from '../../machine/family';
import { withinPatience } from '../../machine/patience';
import type { Interest, Process, Snapshot } from '../../machine/snapshot';
import { nativePath } from '../../support/location';
import type { Memo } from '../../support/memo';
import { mapBounded } from '../../support/work-queue';
import type { Stat } from '../../transport/backend';
import type { Transport } from '../../transport/transport';
import type { LockPlace } from '../layout/lock-places';
import { commandOf, GIT_PROGRAM, isGit } from './command';
import { roleInGit } from './roles';
import { suspectsOf, type GitLock, type Worker } from './suspects';
import { idOf, parentOf, workplaceOfEmbedder, workplaceOfGit } from './workplace';

export interface FoundLock {
  readonly target: Transport;
  readonly stat: Stat;
  readonly place: LockPlace;
  /** Where it is stored, and its path from `own`. Absent for the user's global files. */
  readonly gitDirectory?: { readonly own: Transport; readonly common: Transport; readonly path: string };
  /** From the note that Git leaves beside a lock under `core.lockfilePid`. */
  readonly recordedPid?: number;
}

const EMBEDDING_PROGRAM = /^(jj|gix|ein|gitui|gitbutler.*)$/i;
/** Windows shows no jars among a process's libraries, so there any Java may have JGit. */
const EMBEDDED_LIBRARY =
  /[\\/]([^\\/]*(git2|nodegit|rugged)[^\\/]*\.(so|dylib|dll|node|pyd|bundle)[.\d]*|[^\\/]*jgit[^\\/]*\.jar|jvm\.dll)$/i;
/** Where one of these cannot be looked into, it may have loaded such a library. An agent, a keyring or a shell has not. */
const MAY_EMBED = /^(javaw?|python[\d.]*w?|pypy\d*|node|ruby[\d.]*|dotnet|mono|cargo)$/i;
const FRESH_MS = 60_000;

export const interest: Interest = {
  names: new RegExp(`${GIT_PROGRAM.source}|${EMBEDDING_PROGRAM.source}`, 'i'),
  files: new RegExp(`(\\.lock|packed-refs\\.new)$|${EMBEDDED_LIBRARY.source}`, 'i'),
  furtherFiles: /\.git[\\/]/,
  variables: ['GIT_DIR', 'GIT_COMMON_DIR', 'GIT_INDEX_FILE', 'GIT_OPTIONAL_LOCKS'],
};

/** Every lock of a pass is judged against the same workers. */
const workersBySnapshot = new WeakMap<Snapshot, Promise<Worker[]>>();

export async function judgeGitLock(lock: FoundLock, memo: Memo): Promise<Verdict & { holder: Holder }> {
  const { target, stat, recordedPid } = lock;
  const madeMs = whenMade(target, stat);
  const since = madeMs === undefined ? null : new Date(madeMs).toISOString();
  const holder = { user: await ownerOf(target, stat), host: null, pid: recordedPid ?? null, since };
  if (!target.capabilities.local)
    return { ...unknownBecause("Git records no holder, and the server's processes cannot be seen from here."), holder };

  const facts = await factsOf(lock, Math.abs(Date.now() - (madeMs ?? 0)) < FRESH_MS);
  const file = { name: facts.fileName, fileId: stat.fileId, ownerId: stat.ownerId, madeMs, notedPid: recordedPid };
  const suspects = async (snapshot: Snapshot): Promise<ReturnType<typeof suspectsOf>> => {
    const workers = workersBySnapshot.get(snapshot) ?? findWorkers(snapshot);
    workersBySnapshot.set(snapshot, workers);
    return suspectsOf(facts, await workers);
  };
  const { pid, ...verdict } = await judgeLockFile(
    pathOf(target),
    file,
    { interest, roleOf: roleInGit, suspects },
    memo,
  );
  return { ...verdict, holder: pid === undefined ? holder : { ...holder, host: hostname(), pid } };
}

async function factsOf({ target, place, gitDirectory }: FoundLock, isFresh: boolean): Promise<GitLock> {
  const facts = { ...place, fileName: posix.basename(target.path), isFresh };
  if (!gitDirectory) return facts;
  const { own, common, path } = gitDirectory;
  // Through a link, the folder that has the lock is another repository's too.
  const holding = path.includes('/') ? [await parentOf(`${pathOf(own)}/${path.split('/', 1)[0]}`)] : [];
  const [ownId, ...commonIds] = await Promise.all([pathOf(own), pathOf(common), ...holding].map(idOf));
  return {
    ...facts,
    directories: { own: ownId, common: commonIds.filter((id) => id !== undefined), ownPath: own.path },
  };
}

function embedsGit({ name, inside }: Process): boolean {
  if (EMBEDDING_PROGRAM.test(name)) return true;
  return inside ? inside.files.some(({ path }) => EMBEDDED_LIBRARY.test(path)) : MAY_EMBED.test(name);
}

export function findWorkers({ processes, splitsArguments }: Snapshot): Promise<Worker[]> {
  const family = new Family(processes);
  const found = processes.filter(
    (each) => each.state !== 'ended' && !each.onlyLaunches && (isGit(each) || embedsGit(each)),
  );
  return mapBounded(found, 8, async (process) => {
    const command = isGit(process) ? commandOf(process, splitsArguments) : undefined;
    const finding = command ? workplaceOfGit(process, command, family) : workplaceOfEmbedder(process, family);
    const workplace = await withinPatience(finding.catch(() => undefined));
    return { process, children: family.childrenOf(process), command, workplace };
  });
}

function pathOf({ location, path }: Transport): string {
  return nativePath(location.host, path);
}
