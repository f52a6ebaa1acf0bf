/** A rebase or `am` that has not ended: how to go on with it, or to leave it, and lose nothing either way. */
import { inTurn, NOTHING, saying, type Obstacle, type Remedy } from '../../checks/obstacles';
import type { Transport } from '../../transport/transport';
import { changesBy, isUnmerged, isUnstaged, readChanges, stash, type Change, type Writing } from './changes';
import { keepAsBranch, keepHead } from './keep';
import { hasLanded } from './picks';
import type { GitReader } from './reader';
import { hasStoppedOnPurpose, readId, readRebase, type Instruction, type RebaseState } from './rebase-state';
import { readRaw, type Repository } from './repository';

const AUTOSTASH = 'The changes that Git put away at the start';

const shortName = (branch: string): string => branch.slice('refs/heads/'.length);

/** Going on moves the branch, and may amend HEAD. */
function keepBothEnds({ branch, start, detachedAt }: RebaseState): Remedy {
  const name = branch ? shortName(branch) : 'HEAD';
  return inTurn(
    keepAsBranch(`The old tip of ${name}`, name, start),
    detachedAt === start ? NOTHING : keepHead(detachedAt),
  );
}

function autostashNote({ hasAutostash }: RebaseState, isResumed: boolean): Remedy {
  if (!hasAutostash) return NOTHING;
  const stashed = 'in the newest stash, named autostash, which "git stash pop" brings back';
  return saying(
    `${AUTOSTASH} ${isResumed ? `come back at the end or, if they conflict, are ${stashed}` : `are then ${stashed}`}.`,
  );
}

/** What the last line was writing. */
async function writingOf(repository: Repository, state: RebaseState): Promise<Writing | undefined> {
  const { folder, last, onto, detachedAt, sinceMs } = state;
  const [verb, ...operands] = last?.words?.split(' ') ?? [];
  const names = [
    ...(/^(reset|merge)$/.test(verb ?? '') ? [`refs/rewritten/${operands.at(-1)}`, operands.at(-1) ?? ''] : []),
    // Git passes over the picks that change nothing, and starts from the last of them.
    last?.commit ?? (await readId(folder, 'original-commit')) ?? onto ?? '',
  ];
  const to = (await repository.git?.resolve(names))?.find(Boolean);
  const isPick = detachedAt !== undefined && detachedAt !== state.start && to !== onto && names.length === 1;
  const from = isPick ? await repository.git?.idOf(`${to}^`) : undefined;
  return to === undefined ? undefined : { from: from?.slice(0, 12) ?? 'HEAD', to: to.slice(0, 12), sinceMs };
}

/** Where HEAD belongs once the rebase is forgotten, if there is no doubt of that. */
async function homeOf(
  { git }: Repository,
  { folder, branch, tip, detachedAt }: RebaseState,
): Promise<string | undefined> {
  if (detachedAt === undefined) return undefined;
  if (branch !== undefined) return tip === detachedAt ? shortName(branch) : undefined;
  // With --apply, Git writes the branch's name only when it stops. ORIG_HEAD is still its tip.
  if (!(await folder.has('rebasing'))) return undefined;
  const names = await git?.ask(['for-each-ref', '--points-at=ORIG_HEAD', '--format=%(refname)', 'refs/heads']);
  const [only, ...others] = names?.split('\n').filter(Boolean) ?? [];
  return only !== undefined && others.length === 0 ? shortName(only) : undefined;
}

/** For a rebase that had not begun, had all but ended, or that the user has left behind. */
async function leave(repository: Repository, state: RebaseState, changes?: readonly Change[]): Promise<Remedy> {
  const { branch, tip, detachedAt } = state;
  const home = await homeOf(repository, state);
  const isThere = detachedAt === undefined || detachedAt === tip;
  const onlyWritten = isThere || home === undefined;
  const how = { label: 'rebase', writing: await writingOf(repository, state), onlyWritten };
  const stays = isThere ? '' : ` HEAD stays detached, and ${branch ? shortName(branch) : 'each branch'} where it is.`;
  return inTurn(
    saying(home ? `The command forgets it, and goes back to ${home}.` : `The command forgets it.${stays}`),
    isThere ? NOTHING : keepHead(detachedAt),
    changes ? await stash(repository, changes, how) : NOTHING,
    saying('', ['git', 'rebase', '--quit'], ...(home && (changes || isThere) ? [['git', 'switch', '--', home]] : [])),
    autostashNote(state, false),
  );
}

async function canGoOn(git: GitReader, state: RebaseState): Promise<boolean> {
  const { start, tip, onto, detachedAt, todo, isOfDetachedHead } = state;
  if (!start || !onto || !detachedAt || !todo) return false;
  if (isOfDetachedHead ? await git.isAncestor(start, detachedAt) : tip !== start) return false;
  return git.isAncestor(onto, detachedAt);
}

/** The last line, if Git died before it had carried it out. `--continue` would pass over it in silence. */
async function unfinishedLine(git: GitReader, state: RebaseState): Promise<Instruction | undefined> {
  const { folder, last, todo, onto } = state;
  if (!last || last.verb === 'drop' || (last.words !== undefined && last.words === todo?.[0]?.words)) return undefined;
  const { commit, verb } = last;
  if (commit === undefined) return last;
  const [list = '', pending = ''] = await Promise.all(
    ['rewritten-list', 'rewritten-pending'].map((name) => readRaw(folder, name)),
  );
  if ([list, pending].some((text) => text.split('\n').some((line) => line.startsWith(commit)))) return undefined;
  // To fold a commit in twice changes nothing.
  if (/^(fixup|squash)$/.test(verb)) return last;
  const previous = /([0-9a-f]+)\s*$/.exec(list)?.[1] ?? onto;
  return (await git.isAncestor(commit, 'HEAD')) || (await hasLanded(git, commit, previous)) ? undefined : last;
}

async function goOn(repository: Repository, git: GitReader, state: RebaseState, changes: Change[]): Promise<Remedy> {
  const line = await unfinishedLine(git, state);
  if (line && line.words === undefined) return leave(repository, state, changes);
  // Puts a line before the first, in a way that the sed of Linux, macOS and Git for Windows all take.
  const editor = `sequence.editor=sed -i.old -e 1h -e '1s,.*,${line?.words},' -e 1G`;
  const again = `It does again the step that was interrupted, "${line?.words}".`;
  return inTurn(
    saying('The command goes on with it, and may stop at a conflict as any rebase does.'),
    keepBothEnds(state),
    await stash(repository, changes, { label: 'rebase', writing: line && (await writingOf(repository, state)) }),
    line ? saying(again, ['git', '-c', editor, 'rebase', '--edit-todo']) : NOTHING,
    saying('', ['git', 'rebase', '--continue']),
    autostashNote(state, true),
  );
}

/** What an abort writes. One that died has left some of that. */
const abortOf = ({ start }: RebaseState): Writing | undefined =>
  start ? { from: 'HEAD', to: start.slice(0, 12) } : undefined;

async function goBack(
  repository: Repository,
  state: RebaseState,
  verb: string,
  changes?: Change[],
): Promise<Remedy | undefined> {
  const { branch, start, tip } = state;
  // An abort resets the files, so it is offered only where Git has said which have changed.
  if (!changes) return undefined;
  return inTurn(
    keepHead(await repository.git?.idOf('HEAD')),
    branch && tip !== start ? keepAsBranch(`The tip of ${shortName(branch)}`, shortName(branch), tip) : NOTHING,
    await stash(repository, changes, { label: verb, writing: abortOf(state), resetTo: start ?? 'ORIG_HEAD' }),
    saying('', ['git', verb, '--abort']),
    autostashNote(state, true),
  );
}

async function waiting(repository: Repository, state: RebaseState, changes?: Change[]): Promise<Remedy> {
  const { own } = repository;
  const cause = 'a rebase that waits for you, so Git will not switch branches or start another.';
  const unmerged = changes?.filter(isUnmerged).map(({ path }) => path) ?? [];
  const hasUnstaged = changes?.some(isUnstaged);
  // A stash would make Git forget a merge that is being made again.
  if (!changes || unmerged.length > 0 || (hasUnstaged && (await own.has('MERGE_HEAD')))) {
    const conflict = unmerged.length > 0 ? `resolve the conflict in ${unmerged.slice(0, 3).join(', ')}, ` : '';
    return saying(`${cause} To go on, ${conflict}stage your changes with "git add", and use "git rebase --continue".`);
  }
  return inTurn(
    saying(`${cause} The command goes on with what is staged.`),
    keepBothEnds(state),
    hasUnstaged ? await stash(repository, changes, { label: 'rebase', keepIndex: true }) : NOTHING,
    saying('', ['git', 'rebase', '--continue']),
  );
}

export async function unendedRebase(repository: Repository, folder: Transport): Promise<Obstacle> {
  const { git, own, shop } = repository;
  const subject = shop.pathOf(folder);
  const [state, changes] = await Promise.all([readRebase(repository, folder), readChanges(repository)]);
  const hasStopped = await hasStoppedOnPurpose(repository, state);
  if (await folder.has('applying')) {
    const { step, path } = await shop.setAside(folder, own);
    // A plain am that stops at a patch leaves the same files as one that died.
    const text = `${subject} shows patches that were not all applied. Go on with "git am --continue", or use the command, which keeps the patches in ${path} and your commits and files as they are.`;
    const back = await goBack(repository, state, 'am', changes);
    return { code: 'am-half-done', severity: hasStopped ? 'info' : 'warning', subject, text, steps: [step], back };
  }
  // A power cut can leave these files empty, and Git can then neither go on nor go back.
  const isRecorded = state.onto !== undefined && state.start !== undefined;
  const isInside =
    isRecorded && state.detachedAt !== undefined && (state.isOfDetachedHead || state.tip === state.start);
  if (hasStopped && isInside) {
    const back = await goBack(repository, state, 'rebase', changes);
    const abort = abortOf(state);
    if (back && abort && (await changesBy(repository, changes ?? [], abort)).length > 0) {
      const cause = saying(`${subject} shows a rebase whose abort was cut short. The command finishes that.`);
      return { code: 'rebase-half-done', severity: 'error', subject, ...inTurn(cause, back) };
    }
    const remedy = await waiting(repository, state, changes);
    return {
      code: 'rebase-under-way',
      severity: 'info',
      subject,
      ...remedy,
      text: `${subject} shows ${remedy.text}`,
      back,
    };
  }
  const remedy =
    git && changes && (await canGoOn(git, state))
      ? await goOn(repository, git, state, changes)
      : await leave(repository, state, changes);
  const cause = saying(`${subject} shows a rebase that was ${hasStopped && isRecorded ? 'left behind' : 'cut short'}.`);
  return { code: 'rebase-half-done', severity: 'error', subject, ...inTurn(cause, remedy) };
}
