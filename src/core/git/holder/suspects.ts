/** Which processes could hold one of Git's locks. It reads nothing. */
import { roleByArguments, SHELL } from '../../locks/activity';
import type { Suspect } from '../../locks/judge';
import type { Process } from '../../machine/snapshot';
import type { LockPlace } from '../layout/lock-places';
import { commitsAsIs, CREATES, DETACHES, flagsOf, kindsHeldBy, onlyReads, SPANS_WORK_TREES } from './abilities';
import { isGit, type GitCommand } from './command';
import { isEditor, keepsWaiting, mayBeRefHook, runsBetweenRefUpdates } from './roles';
import type { Workplace } from './workplace';

/** A process that is Git, has Git built in, or might and cannot be looked into. */
export interface Worker {
  readonly process: Process;
  /** The newest first, which is the one that it waits for. */
  readonly children: readonly Process[];
  /** Of Git itself. */
  readonly command?: GitCommand;
  /** Absent where it cannot be seen. */
  readonly workplace?: Workplace;
}

export interface GitLock extends Pick<LockPlace, 'kind' | 'name' | 'shared'> {
  readonly fileName: string;
  readonly madeMs?: number;
  /** Absent for the user's global files, which Git writes from anywhere. */
  readonly directories?: {
    /** The ids of the git directory that stores it, and of those that share its refs and objects. */
    readonly own?: string;
    readonly common: readonly string[];
    readonly ownPath: string;
    /** Of a submodule: the git directories that it lies in. */
    readonly outer?: readonly string[];
  };
}

type Ability = Suspect['strength'] | undefined;

/** `ps` gives a start in whole seconds. */
const START_SLACK_MS = 1000;
const TEMPORARY_INDEX = /^(next-index-\d+|index\.stash\.\d+)\.lock$/;
export const ONE_SHOT = /^(jj|gix|ein)$/;
const lastName = (path: string): string => path.split(/[\\/]/).at(-1) ?? '';

export function suspectsOf(lock: GitLock, workers: readonly Worker[]): Suspect[] {
  return workers.flatMap((worker) => {
    const suspicion = worker.command ? suspectGit(lock, worker, worker.command) : suspectEmbedder(lock, worker);
    const isFarFetched = !worker.command && !worker.workplace && !ONE_SHOT.test(worker.process.name);
    const isUnplaced = suspicion?.[2] === 'unplaced';
    return suspicion
      ? { process: worker.process, strength: suspicion[0], why: suspicion[1], isFarFetched, isUnplaced }
      : [];
  });
}

type Suspicion = readonly [strength: Suspect['strength'], why: string, where?: 'unplaced'] | undefined;

function worksAt(
  { directories, shared, kind }: GitLock,
  { own, common, lostPaths }: Workplace,
  spans: boolean,
): boolean {
  if (!directories) return false;
  const endOf = (path: string): string =>
    path
      .split(/[\\/]/)
      .filter((name) => !/^\.{0,2}$/.test(name))
      .join('/');
  if (lostPaths.map(endOf).some((end) => end !== '.git' && directories.ownPath.endsWith(`/${end}`))) return true;
  if (directories.own !== undefined && own.includes(directories.own)) return true;
  // Git writes a submodule's settings itself, when it checks that out or moves it.
  if (kind === 'config' && own.some((id) => directories.outer?.includes(id))) return true;
  return (shared || spans) && common.some((id) => directories.common.includes(id));
}

function suspectGit(lock: GitLock, worker: Worker, command: GitCommand): Suspicion {
  const { process, workplace } = worker;
  const ability = hasHandedOn(lock, worker, command) ? 'certain' : abilityOf(lock, worker, command);
  if (!ability) return undefined;
  if (!lock.directories)
    return writesGlobalFiles(command) ? ['able', "is a Git that writes the user's own files"] : undefined;
  if (!workplace) return ['doubtful', 'is a Git that cannot be looked into'];
  const spans = lock.kind !== 'index' && command.subcommands.some((name) => SPANS_WORK_TREES.includes(name));
  if (worksAt(lock, workplace, spans)) {
    if (ability === 'certain')
      return [ability, 'is a Git that works here, and is known to keep this lock while it does'];
    return [
      ability,
      `is a Git that works here, with a command that ${ability === 'able' ? 'takes' : 'may take'} this lock`,
    ];
  }
  if (workplace.isIndirect)
    return ['doubtful', 'is a Git that works through FUSE or a network, which may lead to these files'];
  // A lost path that ends in no more than this could be any repository's.
  const isAnywhere = workplace.lostPaths.some((path) => /^(\.{0,2}[\\/])*\.git[\\/.]*$/.test(path));
  const isLost = isAnywhere || workplace.isOpenEnded || (workplace.own.length === 0 && !process.inside?.variables);
  return isLost ? ['doubtful', 'is a Git whose repository cannot be told', 'unplaced'] : undefined;
}

/** Git names the lock as the index for its editor and hooks. Windows also shows that `commit -p` has set it for itself. */
function hasHandedOn({ fileName }: GitLock, { process, children }: Worker, { subcommands }: GitCommand): boolean {
  const isNamedBy = ({ inside }: Process): boolean => lastName(inside?.variables?.GIT_INDEX_FILE ?? '') === fileName;
  return isNamedBy(process) ? subcommands.includes('commit') : children.some(isNamedBy);
}

function writesGlobalFiles({ subcommands, operands }: GitCommand): boolean {
  return (
    subcommands.includes('credential-store') ||
    operands.some((word) => /^(--global|--file(=.*)?|-f|(un)?register)$/.test(word))
  );
}

function abilityOf(lock: GitLock, worker: Worker, command: GitCommand): Ability {
  const known = [...command.subcommands.entries()].filter(([, name]) => kindsHeldBy(name) ?? CREATES.includes(name));
  if (known.length === 0) {
    if (!worker.process.commandLine) return 'doubtful';
    // Windows shows no arguments of a Cygwin or MSYS2 Git that its own shell started, so that may be any command.
    if (worker.children.length > 0)
      return worker.process.commandLine.length > 1 && worker.children.some((child) => isAlias(child, worker.process))
        ? undefined
        : 'doubtful';
    return worker.process.name.toLowerCase() === 'git' ? 'able' : 'doubtful';
  }
  const abilities = known
    .filter(([place, name]) => !onlyReads(name, command.operands.slice(place)))
    .map(([, name]) => abilityAs(name, lock, worker, command));
  return (['certain', 'able', 'doubtful'] as const).find((strength) => abilities.includes(strength));
}

/** An alias is another Git, or a shell, or what that shell became, which keeps Git's streams. Git only waits for it. */
function isAlias(child: Process, git: Process): boolean {
  // A mistyped command that Git has corrected runs its hooks itself.
  if (isEditor(child, git) || roleByArguments(child, git)?.endsWith(' hook')) return false;
  const streams = git.inside?.streams?.join();
  return isGit(child) || SHELL.test(child.name) || (!!streams && streams === child.inside?.streams?.join());
}

function abilityAs(subcommand: string, lock: GitLock, worker: Worker, command: GitCommand): Ability {
  const { process, children } = worker;
  if (kindsHeldBy(subcommand)?.includes(lock.kind) === false) return undefined;
  if (DETACHES.includes(subcommand) && lock.kind === subcommand) return 'certain';

  // `commit -p` makes the lock its own index, which Windows shows.
  const own = lastName(process.inside?.variables?.GIT_INDEX_FILE ?? '');
  if (subcommand === 'commit' && own === lock.fileName) return 'certain';
  const handed = indexHandedOn(worker);
  // A commit shows its editor and hooks the index that it is about to commit: a lock, unless that is the usual index.
  if (subcommand === 'commit' && handed !== undefined) {
    if (lock.kind !== 'index') return undefined;
    if (handed.endsWith('.lock')) return mayWriteIndex(lock, process, lastName(handed)) ? 'certain' : undefined;
    return mayWriteIndex(lock, process) && mayHaveResetIndex(lock, worker, command) ? 'doubtful' : undefined;
  }
  const isEditing = children.some((child) => isEditor(child, process));
  if (isEditing && (subcommand !== 'commit' || lock.kind !== 'index')) return undefined;
  if (subcommand === 'pull' && children.some(isGit)) return undefined;
  if (lock.kind === 'index' && !mayWriteIndex(lock, process)) return undefined;
  const ability =
    lock.kind === 'index'
      ? indexAbility(subcommand, worker, command)
      : lock.kind === 'ref'
        ? refAbility(subcommand, lock.name ?? '', worker, command)
        : 'able';
  return ability && waitsForOtherThings(subcommand, lock, worker, command) ? 'doubtful' : ability;
}

/**
 * A Git that sleeps until its server, its signing program or its input answers can take a lock later, but shows no sign
 * of having it. It waits with a closed lock only in a commit, and in the hook of a change to refs.
 */
function waitsForOtherThings(
  subcommand: string,
  { kind }: GitLock,
  { process, children }: Worker,
  { operands }: GitCommand,
): boolean {
  if (!process.isAsleep) return false;
  if (children.length === 0) return /^(am|apply)$/.test(subcommand);
  if (kind === 'index') return subcommand !== 'commit' || commitsAsIs(operands);
  return kind === 'config' || (kind === 'ref' && !children.some((child) => mayBeRefHook(child, process)));
}

/** Whether a hook that began with the lock in place may have been handed it, and gone back to the usual index. */
function mayHaveResetIndex(
  { madeMs = -Infinity }: GitLock,
  { process, children }: Worker,
  { operands }: GitCommand,
): boolean {
  const mayBeEarlyHook = (child: Process): boolean =>
    child.startedMs + START_SLACK_MS >= madeMs && !runsBetweenRefUpdates(child, process);
  return !commitsAsIs(operands) && children.some(mayBeEarlyHook);
}

/** A hook may go on to name an index of its own, which says nothing of Git's. */
function indexHandedOn({ process, children }: Worker): string | undefined {
  const own = process.inside?.variables?.GIT_INDEX_FILE;
  const usual = lastName(own ?? 'index');
  const isGits = (name: string): boolean => name === usual || name === `${usual}.lock` || TEMPORARY_INDEX.test(name);
  return children
    .flatMap(({ inside }) => inside?.variables?.GIT_INDEX_FILE ?? [])
    .find((path) => path !== own && isGits(lastName(path)));
}

/** @param temporary The lock of the temporary index that it is known to have. */
function mayWriteIndex({ fileName, name }: GitLock, { inside }: Process, temporary?: string): boolean {
  if (TEMPORARY_INDEX.test(fileName)) return temporary === undefined || temporary === fileName;
  if (name?.includes('/') && inside?.variables && !inside.variables.GIT_INDEX_FILE) return false;
  const lock = `${lastName(inside?.variables?.GIT_INDEX_FILE ?? 'index')}.lock`;
  // `commit -p` uses the lock as an index, and so locks that in turn.
  return !inside?.variables || fileName === lock || fileName === `${lock}.lock`;
}

function indexAbility(subcommand: string, worker: Worker, { options, operands }: GitCommand): Ability {
  const { process, children, workplace } = worker;
  const { variables, streams } = process.inside ?? {};
  // Only a commit closes this lock before it waits. Any other holder has it open, which the judge sees on the same disk.
  const showsOpenLock = subcommand !== 'commit' && workplace && !workplace.isIndirect;
  if (showsOpenLock && children[0] && keepsWaiting(children[0], process)) return undefined;
  if (subcommand === 'status' && (options.includes('--no-optional-locks') || variables?.GIT_OPTIONAL_LOCKS === '0'))
    return undefined;
  // These refresh the index in a moment, and then may wait for days for a pager or another reader.
  if (/^(diff|describe)$/.test(subcommand))
    return children.length > 0 || streams?.[1]?.startsWith('pipe:') ? 'doubtful' : 'able';
  // These refresh it too, and then ask about each hunk.
  const flags = flagsOf(operands);
  const asks =
    /^(add|checkout|reset|restore|stash)$/.test(subcommand) &&
    flags.some((word) => /^(-[ip]|--patch|--interactive)$/.test(word));
  return asks ? 'doubtful' : 'able';
}

function refAbility(subcommand: string, ref: string, worker: Worker, { operands }: GitCommand): Ability {
  const { process, children, workplace } = worker;
  if (children[0] && runsBetweenRefUpdates(children[0], process)) return undefined;
  if (subcommand === 'commit') return /^refs\/(remotes|tags)\/|^refs\/stash$/.test(ref) ? undefined : 'able';
  const isLocalRef = /^([A-Z_]+$|refs\/(heads\/|stash$))/.test(ref);
  if (!/^(fetch|push)$/.test(subcommand) || !isLocalRef || workplace?.isBare) return 'able';
  if (subcommand === 'fetch') {
    if (operands.some((word) => /:(refs\/)?\w[^@]*$/.test(word) && !/:\/\/|@/.test(word))) return 'able';
    // It refuses to move the branch that is checked out, unless told to.
    if (!ref.startsWith('refs/') && !operands.some((word) => /^(-\w*u|--update-h)/.test(word))) return undefined;
  }
  // Outside a mirror, these write such a ref only where the repository's settings say so, which is rare.
  return 'doubtful';
}

/** These close the lock file while they hold it, and show nothing of what they are doing. */
function suspectEmbedder(lock: GitLock, { process, children, workplace }: Worker): Suspicion {
  if (!workplace) return ['doubtful', 'cannot be looked into, and may have Git built in'];
  if (worksAt(lock, workplace, false)) {
    const isWorking = ONE_SHOT.test(process.name) && children.length === 0 && /^(index|ref)$/.test(lock.kind);
    return [isWorking ? 'able' : 'doubtful', 'has Git built in, and works here'];
  }
  if (workplace.isIndirect) return ['doubtful', 'has Git built in, and works through FUSE or a network'];
  return workplace.isOpenEnded
    ? ['doubtful', 'has Git built in, and does not show where it works', 'unplaced']
    : undefined;
}
