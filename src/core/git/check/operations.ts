/**
 * A rebase, am, merge, cherry-pick or revert that has not ended. Git leaves marks when it stops on purpose, for a
 * conflict or an edit. State without those marks was left by a Git that is still running, or that died.
 */
import type { Obstacle } from '../../locks/obstacles';
import type { Step } from '../../locks/shell-line';
import { readHead } from './head';
import { isWellNamed, parsePackedRefs } from './ref-syntax';
import { readRaw, type Repository } from './repository';

export const STASH: Step = ['git', 'stash', '--include-untracked'];
export const REBASE_UNDER_WAY = 'rebase-under-way';

async function hasStoppedOnPurpose({ own }: Repository, folder: string): Promise<boolean> {
  const state = own.clone(folder);
  if (folder === 'rebase-apply') {
    // A patch that does not apply is tried as a merge, which leaves this file.
    const [merged, next] = await Promise.all(['patch-merge-index', 'next'].map((name) => state.statIfPresent(name)));
    return merged !== undefined && (merged.modifiedMs ?? 0) >= (next?.modifiedMs ?? 0);
  }
  if ((await state.has('stopped-sha')) || (await state.has('amend'))) return true;
  const last = (await readRaw(state, 'done'))?.trimEnd().split('\n').at(-1);
  return last !== undefined && (/^(b|break|x|exec)(\s|$)/.test(last) || (await own.has('REBASE_HEAD')));
}

async function rebaseMend(repository: Repository, folder: string): Promise<Pick<Obstacle, 'text' | 'steps'>> {
  const { own, common, idLength } = repository;
  const [branch = '', start, onto] = await Promise.all(
    ['head-name', 'orig-head', 'onto'].map(async (name) => (await readRaw(own, `${folder}/${name}`))?.trim()),
  );
  const tip =
    branch.startsWith('refs/') && isWellNamed(branch) && !repository.isReftable
      ? ((await readRaw(common, branch))?.trim() ??
        parsePackedRefs((await readRaw(common, 'packed-refs')) ?? '', idLength).refs.get(branch))
      : branch === 'detached HEAD' && start;
  const head = (await readHead(repository)).value ?? '';
  const isElsewhere = head.startsWith('ref:') && head !== `ref: ${branch}`;
  // An abort would put the branch back, and drop whatever was committed to it since.
  if (!start || !onto || tip !== start || isElsewhere)
    return {
      text: 'The command forgets it, and leaves HEAD, your branches and your files as they are.',
      steps: [['git', 'rebase', '--quit']],
    };
  const text = 'The command puts any changed files in a stash, and goes back to where the rebase began.';
  return { text, steps: [STASH, ['git', 'rebase', '--abort']] };
}

async function rebaseOrAm(repository: Repository, folder: string): Promise<Obstacle> {
  const { own, shop } = repository;
  const subject = shop.pathOf(own.clone(folder));
  const hasStopped = await hasStoppedOnPurpose(repository, folder);
  if (await own.has(`${folder}/applying`)) {
    // A plain am that stops at a patch leaves the same files as one that died.
    const text = `${subject} shows patches that were not all applied. Go on with "git am --continue", or use the command, which gives up the rest and keeps your commits and files.`;
    return {
      code: 'am-half-done',
      severity: hasStopped ? 'info' : 'warning',
      subject,
      text,
      steps: [['git', 'am', '--quit']],
    };
  }
  if (hasStopped) {
    const text = `${subject} shows a rebase that waits for you. Go on when you are ready.`;
    return { code: REBASE_UNDER_WAY, severity: 'info', subject, text, steps: [['git', 'rebase', '--continue']] };
  }
  const { text, steps } = await rebaseMend(repository, folder);
  return {
    code: 'rebase-half-done',
    severity: 'error',
    subject,
    text: `${subject} shows a rebase that was cut short. ${text}`,
    steps,
  };
}

async function mergeOrPick({ own, shop }: Repository, names: ReadonlySet<string>): Promise<Obstacle[]> {
  const file = ['MERGE_HEAD', 'CHERRY_PICK_HEAD', 'REVERT_HEAD', 'sequencer'].find((name) => names.has(name));
  if (file === undefined) return [];
  const isRevert = file === 'REVERT_HEAD' || (await readRaw(own, 'sequencer/todo'))?.startsWith('revert');
  const verb = file === 'MERGE_HEAD' ? 'merge' : isRevert ? 'revert' : 'cherry-pick';
  const subject = shop.pathOf(own.clone(file));
  const found = { code: `${verb}-half-done`, subject };
  const message = (await readRaw(own, 'MERGE_MSG')) ?? '';
  if (/^\S? ?Conflicts:$/m.test(message)) {
    const text = `${subject} shows a ${verb} that stopped at a conflict. Resolve it, and stage the files first.`;
    return [{ ...found, severity: 'info', text, steps: [['git', verb, '--continue']] }];
  }
  if (file === 'sequencer') {
    const text = `${subject} shows a ${verb} of several commits that has not ended. Go on with --continue, or use the command, which gives up the rest and keeps your commits and files.`;
    return [{ ...found, severity: 'warning', text, steps: [['git', verb, '--quit']] }];
  }
  // Git adds its comments as it opens the editor. Without them, --no-commit may have been asked for.
  const severity = /^# /m.test(message) ? 'error' : 'warning';
  const text = `${subject} shows a ${verb} that was never committed. The command commits it.`;
  return [{ ...found, severity, text, steps: [['git', verb, '--continue']] }];
}

export async function unendedOperations(repository: Repository): Promise<Obstacle[]> {
  const names = new Set((await repository.own.list()).map(({ name }) => name));
  const folder = ['rebase-merge', 'rebase-apply'].find((name) => names.has(name));
  return folder === undefined ? mergeOrPick(repository, names) : [await rebaseOrAm(repository, folder)];
}
