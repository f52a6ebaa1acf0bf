/** What Git has written down of a rebase, and where HEAD and the branch now stand. */
import type { Transport } from '../../transport/transport';
import { readHead } from './head';
import { isWellNamed, parsePackedRefs } from './ref-syntax';
import { readRaw, type Repository } from './repository';

/** One line of the list of things to do. */
export interface Instruction {
  readonly verb: string;
  /** The line without its comment. Absent where it has characters that a command could not carry. */
  readonly words?: string;
  readonly commit?: string;
}

export interface RebaseState {
  readonly folder: Transport;
  /** The ref that is being rebased. Absent for a detached HEAD, and where Git had not yet written it. */
  readonly branch?: string;
  readonly isOfDetachedHead: boolean;
  /** Where the branch was at the start, and where it is now. */
  readonly start?: string;
  readonly tip?: string;
  readonly onto?: string;
  /** Absent while HEAD is on a branch. */
  readonly detachedAt?: string;
  /** Git moves a line to `done` before it carries it out. */
  readonly last?: Instruction;
  readonly todo?: readonly Instruction[];
  /** When the last line, or else the rebase, was begun. */
  readonly sinceMs: number;
  readonly hasAutostash: boolean;
}

const VERBS = 'pick reword edit squash fixup exec break drop label reset merge update-ref'.split(' ');
const LETTERS = 'presfxbdltmu';
export const ID = /^[0-9a-f]{7,64}$/;

export function parseInstructions(text: string): Instruction[] {
  return text.split('\n').flatMap((line) => {
    const [first = '', ...rest] = line.trim().split(/\s+/);
    const verb = first.length === 1 ? VERBS[LETTERS.indexOf(first)] : /^[a-z-]+$/.exec(first)?.[0];
    if (verb === undefined) return [];
    const end = rest.findIndex((word) => word.startsWith('#'));
    const operands = rest.slice(0, end < 0 ? undefined : end);
    const at = /^-[Cc]$/.test(operands[0] ?? '') ? 1 : 0;
    const commit = /^(label|reset|exec|update-ref)$/.test(verb) ? undefined : ID.exec(operands[at] ?? '')?.[0];
    const words = [verb, ...(verb === 'merge' ? operands : operands.slice(0, at + 1))]
      .map((word) => (word === commit ? word.slice(0, 12) : word))
      .join(' ');
    return { verb, commit, words: /^[\w ./-]+$/.test(words) ? words : undefined };
  });
}

export async function readId(folder: Transport, name: string): Promise<string | undefined> {
  return ID.exec((await readRaw(folder, name))?.trim() ?? '')?.[0];
}

async function tipOf({ git, common, idLength }: Repository, branch: string): Promise<string | undefined> {
  if (git) return git.idOf(branch);
  return (
    (await readId(common, branch)) ??
    parsePackedRefs((await readRaw(common, 'packed-refs')) ?? '', idLength).refs.get(branch)
  );
}

async function detachedHead(repository: Repository): Promise<string | undefined> {
  const { git } = repository;
  if (!git) return ID.exec((await readHead(repository)).value ?? '')?.[0];
  return (await git.ask(['symbolic-ref', '--quiet', 'HEAD'])) === undefined ? git.idOf('HEAD') : undefined;
}

export async function readRebase(repository: Repository, folder: Transport): Promise<RebaseState> {
  const [name = '', done, todo] = await Promise.all(
    ['head-name', 'done', 'git-rebase-todo'].map(async (file) => (await readRaw(folder, file))?.trim()),
  );
  const branch = name.startsWith('refs/heads/') && isWellNamed(name) ? name : undefined;
  const times = await Promise.all(['done', 'next', 'onto'].map((file) => folder.statIfPresent(file)));
  return {
    folder,
    branch,
    isOfDetachedHead: name === 'detached HEAD',
    start: await readId(folder, 'orig-head'),
    tip: branch && (await tipOf(repository, branch)),
    onto: await readId(folder, 'onto'),
    detachedAt: await detachedHead(repository),
    last: parseInstructions(done ?? '').at(-1),
    todo: todo === undefined ? undefined : parseInstructions(todo),
    sinceMs: times.find(Boolean)?.modifiedMs ?? Infinity,
    hasAutostash: await folder.has('autostash'),
  };
}

/** Git leaves marks when it stops for a conflict or an edit. Without them it is still running, or has died. */
export async function hasStoppedOnPurpose(
  { own, git }: Repository,
  { folder, last, todo }: RebaseState,
): Promise<boolean> {
  if (folder.path.endsWith('/rebase-apply')) {
    // A patch that does not apply is tried as a merge, which leaves this file.
    const [merged, next] = await Promise.all(['patch-merge-index', 'next'].map((name) => folder.statIfPresent(name)));
    const isResumable = (await folder.has('applying')) || (await folder.has('orig-head'));
    return isResumable && merged !== undefined && (merged.modifiedMs ?? 0) >= (next?.modifiedMs ?? 0);
  }
  if ((await folder.has('stopped-sha')) || (await folder.has('amend'))) return true;
  if (last === undefined) return false;
  if (/^(break|exec)$/.test(last.verb)) return true;
  // Where a file of the user's is in the way, Git stops and puts the line back.
  const stoppedAt = git ? await git.idOf('REBASE_HEAD') : await readId(own, 'REBASE_HEAD');
  return last.commit !== undefined && last.words === todo?.[0]?.words && stoppedAt?.startsWith(last.commit) === true;
}
