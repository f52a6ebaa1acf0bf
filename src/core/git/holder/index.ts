/** Git's lock files name no holder, and Git closes them while it waits. So the holder is sought among the processes. */
import { hostname } from 'node:os';
import { posix } from 'node:path';
import { servesFiles } from '../../locks/file-servers';
import type { Holder, Verdict } from '../../locks/lock';
import { whenMade } from '../../locks/lock-file';
import { anyOf, interestIn, judgeUnrecorded, type Trace } from '../../locks/unrecorded';
import { Family } from '../../machine/family';
import { withinPatience } from '../../machine/patience';
import { isGone } from '../../machine/pids';
import { thisMachine } from '../../machine/this-machine';
import type { Process, Snapshot } from '../../machine/snapshot';
import { nativePath } from '../../support/location';
import type { Memo } from '../../support/memo';
import { mapBounded } from '../../support/work-queue';
import type { Transport } from '../../transport/transport';
import type { LockPlace } from '../layout/lock-places';
import { DETACHES } from './abilities';
import { actsAsGit, commandOf, GIT_PROGRAM, HANDED_ON, isGit } from './command';
import { hasJGit, JAR } from './jars';
import { roleInGit } from './roles';
import { ONE_SHOT, suspectsOf, type GitLock, type Worker } from './suspects';
import { idOf, parentOf, workplaceOfEmbedder, workplaceOfGit } from './workplace';

export interface FoundLock extends Trace {
  readonly place: LockPlace;
  /** Where it is stored, and its path from `own`. Absent for the user's global files. */
  readonly gitDirectory?: { readonly own: Transport; readonly common: Transport; readonly path: string };
}

const EMBEDDING_PROGRAM = /^(jj|gix|ein|gitui|gitbutler.*)$/i;
const EMBEDDED_LIBRARY = /[\\/][^\\/]*(git2|nodegit|rugged)[^\\/]*\.(so|dylib|dll|node|pyd|bundle)[.\d]*$/i;
/** A program that has Git compiled in shows no library, but it reads the packs. */
const PACK = /[\\/]objects[\\/]pack[\\/][^\\/]+\.(pack|idx)$/;
/** It feeds a shell's prompt, and only reads. */
const PROMPT_DAEMON = /^gitstatusd/;
const JVM = /(\/libjvm\.(so|dylib)|\\jvm\.dll)$/i;
/** Where one of these cannot be looked into, it may have loaded such a library. An agent, a keyring or a shell has not. */
const MAY_EMBED = /^(javaw?|python[\d.]*w?|pypy\d*|node|ruby[\d.]*|dotnet|mono|cargo)$/i;

export const interest = interestIn({
  names: anyOf(GIT_PROGRAM, EMBEDDING_PROGRAM),
  files: anyOf(/(\.lock|packed-refs\.new)$/, EMBEDDED_LIBRARY, PACK, JVM),
  furtherFiles: anyOf(/\.git([\\/]|$)/, JAR),
  variables: ['GIT_DIR', 'GIT_COMMON_DIR', 'GIT_CONFIG', 'GIT_OPTIONAL_LOCKS', ...HANDED_ON],
  handedOn: HANDED_ON,
  original: 'git',
});

export function judgeGitLock(lock: FoundLock, memo: Memo): Promise<Verdict & { holder: Holder }> {
  const suspects = async (snapshot: Snapshot): Promise<ReturnType<typeof suspectsOf>> => {
    // Every lock of a pass is judged against the same workers.
    const known = await memo.once('git workers', () => Promise.resolve(new WeakMap<Snapshot, Promise<Worker[]>>()));
    const workers = known.get(snapshot) ?? findWorkers(snapshot);
    known.set(snapshot, workers);
    return (await workers).length === 0 ? [] : suspectsOf(await factsOf(lock), await workers);
  };
  return judgeUnrecorded(lock, { interest, roleOf: roleInGit, suspects }, memo);
}

async function factsOf({ target, stat, place, gitDirectory }: FoundLock): Promise<GitLock> {
  const facts = { ...place, fileName: posix.basename(target.path), madeMs: whenMade(target, stat) };
  if (!gitDirectory) return facts;
  const { own, common, path } = gitDirectory;
  // Through a link, the folder that has the lock is another repository's too.
  const holding = path.includes('/') ? [await parentOf(`${pathOf(own)}/${path.split('/', 1)[0]}`)] : [];
  const [ownId, ...commonIds] = await Promise.all([pathOf(own), pathOf(common), ...holding].map(idOf));
  const above = [...pathOf(own).matchAll(/[\\/]modules(?=[\\/])/g)].map(({ index, input }) => input.slice(0, index));
  const outer = (await Promise.all(above.map(idOf))).filter((id) => id !== undefined);
  return {
    ...facts,
    directories: { own: ownId, outer, common: commonIds.filter((id) => id !== undefined), ownPath: own.path },
  };
}

/** `anywhere`: it may have any repository open, and need not show which. `shown`: only those that it shows. */
async function embedsGit(process: Process): Promise<'anywhere' | 'shown' | undefined> {
  const { name, inside } = process;
  if (ONE_SHOT.test(name)) return 'shown';
  if (EMBEDDING_PROGRAM.test(name) || (!inside && MAY_EMBED.test(name))) return 'anywhere';
  if (!inside?.files.length || PROMPT_DAEMON.test(name) || servesFiles(process)) return undefined;
  const uses = (pattern: RegExp): boolean => inside.files.some(({ path }) => pattern.test(path));
  if (uses(EMBEDDED_LIBRARY) || (uses(JVM) && ((await withinPatience(hasJGit(process))) ?? true))) return 'anywhere';
  // A backup or a virus scanner reads packs too.
  return uses(PACK) ? 'shown' : undefined;
}

export async function findWorkers({ host, processes, splitsArguments }: Snapshot): Promise<Worker[]> {
  // A snapshot from across a border has pids that are not ours.
  const isHere = host === hostname();
  const family = new Family(processes);
  const running = processes.filter((each) => each.state !== 'ended' && !each.onlyLaunches);
  const workers = await mapBounded(running, 8, async (process) => {
    const children = family.childrenOf(process);
    const command = isGit(process) || actsAsGit(process, children) ? commandOf(process, splitsArguments) : undefined;
    const reach = command ? undefined : await embedsGit(process);
    if (!command && !reach) return [];
    const finding = command
      ? workplaceOfGit(process, command, family, splitsArguments)
      : workplaceOfEmbedder(process, family, reach === 'anywhere');
    const workplace = await withinPatience(finding.catch(() => undefined));
    // One that has ended meanwhile shows no folder, and holds nothing, unless it has only detached.
    const hasEnded = !workplace?.own.length && (isGone(process.pid) || thisMachine.isUncollected?.(process.pid));
    if (hasEnded && isHere && !command?.subcommands.some((name) => DETACHES.includes(name))) return [];
    return { process, children, command, workplace };
  });
  return workers.flat();
}

function pathOf({ location, path }: Transport): string {
  return nativePath(location.host, path);
}
