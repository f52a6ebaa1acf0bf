/** A merge, cherry-pick or revert that has not ended. */
import { inTurn, NOTHING, saying, type Obstacle, type Remedy } from '../../checks/obstacles';
import { isStaged, isUnmerged, readChanges, stash, type Change } from './changes';
import { keepHead } from './keep';
import { hasLanded } from './picks';
import { parseInstructions, readId, type Instruction } from './rebase-state';
import { readRaw, type Repository } from './repository';

const MARKS = { MERGE_HEAD: 'merge', CHERRY_PICK_HEAD: 'cherry-pick', REVERT_HEAD: 'revert' } as const;
const AUTOSTASH = 'MERGE_AUTOSTASH';
const MOST_NAMED = 50;

interface Operation {
  readonly verb: string;
  /** The ref that names the commit in hand. Between two commits of a sequence there is none. */
  readonly mark?: string;
  readonly commit?: string;
  /** Of a sequence: what is left, with the commit in hand first, and where it began. */
  readonly todo: readonly Instruction[];
  readonly start?: string;
  readonly changes?: readonly Change[];
}

async function readOperation(repository: Repository, names: ReadonlySet<string>): Promise<Operation | undefined> {
  const { own, git, isReftable } = repository;
  const marks = Object.entries(MARKS);
  // A reftable has two of the marks inside it.
  const inTable = isReftable ? await git?.resolve(marks.map(([name]) => name)) : undefined;
  const place = marks.findIndex(([name], at) => names.has(name) || inTable?.[at]);
  const [mark, marked] = marks[place] ?? [];
  if (!mark && !names.has('sequencer')) return undefined;
  const todo = parseInstructions((await readRaw(own, 'sequencer/todo')) ?? '');
  return {
    verb: marked ?? (todo[0]?.verb === 'revert' ? 'revert' : 'cherry-pick'),
    mark,
    commit: mark ? (inTable?.[place] ?? (await readRaw(own, mark))?.match(/^[0-9a-f]{40,64}/)?.[0]) : todo[0]?.commit,
    todo,
    start: await readId(own, 'sequencer/head'),
    changes: await readChanges(repository),
  };
}

async function isCommitted({ git }: Repository, { verb, commit, mark, start }: Operation): Promise<boolean> {
  if (!git || !commit) return false;
  if (verb === 'merge') return git.isAncestor(commit, 'HEAD');
  return hasLanded(git, commit, mark ? undefined : start, verb === 'revert');
}

async function autostashNote({ own }: Repository): Promise<Remedy> {
  const text = 'The changes that Git put away at the start go into a stash of their own: see "git stash list".';
  return (await own.has(AUTOSTASH)) ? saying(text) : NOTHING;
}

async function goBack(repository: Repository, { verb, start, changes }: Operation): Promise<Remedy | undefined> {
  if (!changes) return undefined;
  const head = await repository.git?.idOf('HEAD');
  const hasMoved = start !== undefined && start !== head;
  return inTurn(
    hasMoved ? keepHead(head) : NOTHING,
    await stash(repository, changes, { label: verb, resetTo: hasMoved ? start : undefined }),
    saying('', ['git', verb, '--quit'], ...(hasMoved ? [['git', 'reset', '--keep', start.slice(0, 12)]] : [])),
    await autostashNote(repository),
  );
}

/** `--continue` takes the first line for done, so a sequence that died within it is begun again from there. */
async function goOnWithSequence(repository: Repository, operation: Operation, isDone: boolean): Promise<Remedy> {
  const { own } = repository;
  const { verb, todo, changes } = operation;
  const left = todo.slice(isDone ? 1 : 0).flatMap(({ commit }) => commit ?? []);
  const quit = ['git', verb, '--quit'];
  const options = (await readRaw(own, 'sequencer/opts')) ?? '';
  const canStartAgain = left.length <= MOST_NAMED && !/^\s*(?!edit = )\w[\w-]* =/m.test(options);
  if (!changes || left.length === 0 || (!isDone && !canStartAgain)) {
    const rest = left.length > 0 ? ` Still to do: ${left.slice(0, MOST_NAMED).join(' ')}.` : '';
    return saying(`The command forgets it, and keeps your commits and files.${rest}`, quit);
  }
  const [first = ''] = left;
  const [from, to] = verb === 'revert' ? [first, `${first}^`] : [`${first}^`, first];
  const sinceMs = (await own.statIfPresent('sequencer/todo'))?.modifiedMs ?? Infinity;
  return inTurn(
    saying('The command goes on with it.'),
    await stash(repository, changes, { label: verb, writing: isDone ? undefined : { from, to, sinceMs } }),
    canStartAgain ? saying('', quit, ['git', verb, ...left]) : saying('', ['git', verb, '--continue']),
  );
}

/** A stash that is popped, a squashing merge and `git apply --3way` leave their conflicts with no other mark. */
export async function unmarkedConflict(repository: Repository): Promise<Obstacle[]> {
  const { git, own, shop, workTree } = repository;
  // jj shows its own conflicts there, and they stop nothing.
  if (!workTree || !(await git?.ask(['ls-files', '--unmerged'])) || (await workTree.has('.jj'))) return [];
  const changes = await readChanges(repository);
  const paths = changes?.filter(isUnmerged).map(({ path }) => path) ?? [];
  if (!changes || paths.length === 0) return [];
  const subject = shop.pathOf(own.clone('index'));
  const text = `${subject} has a conflict, as after "git stash pop", so Git will not commit or switch branches. To go on, resolve the conflict in ${paths.slice(0, 3).join(', ')}, and stage the files with "git add".`;
  const back = await stash(repository, changes, { label: 'conflict' });
  return [{ code: 'merge-half-done', severity: 'info', subject, text, steps: [], back }];
}

/** With autostash, a merge first takes the user's changes out of their files. If it dies, no stash lists them. */
export async function strandedAutostash(repository: Repository): Promise<Obstacle[]> {
  const { own, shop, git, isReftable } = repository;
  if (!(isReftable ? await git?.idOf(AUTOSTASH) : await readId(own, AUTOSTASH))) return [];
  const subject = isReftable ? AUTOSTASH : shop.pathOf(own.clone(AUTOSTASH));
  const text = `${subject} has changes of yours that a merge put away before it was cut short. The command moves them to a stash named autostash, which "git stash pop" brings back.`;
  return [{ code: 'merge-half-done', severity: 'error', subject, text, steps: [['git', 'merge', '--quit']] }];
}

export async function unendedMerge(repository: Repository, names: ReadonlySet<string>): Promise<Obstacle[]> {
  const { own, shop } = repository;
  const operation = await readOperation(repository, names);
  if (!operation) return [];
  const { verb, mark, todo, changes } = operation;
  const subject = mark && !names.has(mark) ? mark : shop.pathOf(own.clone(mark ?? 'sequencer'));
  const found = (severity: Obstacle['severity'], state: string, remedy: Remedy, back?: Remedy): Obstacle[] => [
    {
      code: `${verb}-half-done`,
      severity,
      subject,
      ...inTurn(saying(`${subject} shows a ${verb} ${state}.`), remedy),
      back,
    },
  ];

  const unmerged = changes?.filter(isUnmerged).map(({ path }) => path) ?? [];
  const message = (await readRaw(own, 'MERGE_MSG')) ?? '';
  const hadConflict = /^\S? ?Conflicts:$/m.test(message);
  const hasStaged = changes?.some(isStaged) ?? true;
  // A pick that waits at a conflict has not been committed, whatever HEAD's message is.
  const isDone =
    unmerged.length === 0 && !(hadConflict && hasStaged && mark) && (await isCommitted(repository, operation));
  if (!mark) {
    const remedy = await goOnWithSequence(repository, operation, isDone);
    return found('warning', 'of several commits that has not ended', remedy);
  }
  if (isDone || (!hasStaged && !(hadConflict && verb === 'merge'))) {
    const state = isDone ? 'that was committed, but not cleared away' : 'that has nothing to commit';
    const forget = saying('The command forgets it, and keeps your commits and files.', ['git', verb, '--quit']);
    const remedy =
      todo.length > 1
        ? inTurn(saying('', ['git', 'update-ref', '-d', mark]), await goOnWithSequence(repository, operation, true))
        : inTurn(forget, await autostashNote(repository));
    return found(isDone ? 'error' : 'warning', state, remedy);
  }
  const back = await goBack(repository, operation);
  const commit = saying('The command commits what is staged.', ['git', verb, '--continue']);
  if (hadConflict || unmerged.length > 0) {
    const where = unmerged.length > 0 ? ` in ${unmerged.slice(0, 3).join(', ')}` : '';
    const resolve = `To go on, resolve the conflict${where}, stage the files with "git add", and use "git ${verb} --continue".`;
    const state = 'that stopped at a conflict, so Git will not switch branches or merge';
    return found('info', state, changes && unmerged.length === 0 ? commit : saying(resolve), back);
  }
  // Git adds its comments as it opens the editor. Without them, --no-commit may have been asked for.
  return found(/^# /m.test(message) ? 'error' : 'warning', 'that was never committed', commit, back);
}
