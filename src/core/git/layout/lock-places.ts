/** Where Git keeps its locks, and what each one means. Paths are from a git directory. */
import { PID_SUFFIX } from './pid-file';

export interface LockPlace {
  readonly kind:
    | 'index'
    | 'ref'
    | 'reflog'
    | 'config'
    | 'shallow'
    | 'commit-graph'
    | 'pack-index'
    | 'maintenance'
    | 'gc'
    | 'operation';
  readonly name: string | null;
  readonly blocks: string;
  /** Git in any work tree of the repository may take it. */
  readonly shared: boolean;
}

export const GC_PID = 'gc.pid';
/** Our own, where commands wait for their turns. */
export const QUEUE_FOLDER = 'lockkeeper-turns';
/** These hold locks at any depth. */
export const REF_FOLDERS = ['refs', 'logs'];
/** These are small, and hold locks directly. */
export const FLAT_FOLDERS = ['info', 'reftable', 'sequencer', 'rebase-merge'];

/** No tool keeps an index in these, and some are vast or ever changing. */
const TAKEN_FOLDERS = [
  ...REF_FOLDERS,
  QUEUE_FOLDER,
  ...'objects modules worktrees hooks branches remotes rr-cache rebase-apply fsmonitor--daemon lfs annex svn'.split(
    ' ',
  ),
];

export const mayHaveToolIndex = (folder: string): boolean => !TAKEN_FOLDERS.includes(folder);

const own = (kind: LockPlace['kind'], name: string | null, blocks: string): LockPlace => ({
  kind,
  name,
  blocks,
  shared: false,
});
const shared = (kind: LockPlace['kind'], name: string | null, blocks: string): LockPlace => ({
  kind,
  name,
  blocks,
  shared: true,
});

export const GLOBAL_CONFIG = shared('config', 'global', 'Changes to your own Git settings, as by git config --global.');
export const CREDENTIALS = shared(
  'config',
  'credentials',
  "Saving and forgetting passwords in Git's credential store.",
);

export function toolIndex(name: string): LockPlace {
  return shared('index', name, 'Only the tool that keeps this index of its own.');
}

/** The one lock that Git takes in the work tree. */
export const MODULES_LOCK = '.gitmodules.lock';
export const MODULES = own('config', 'submodules', 'Adding, moving and removing submodules, and changing their URLs.');

const GRAPH = 'Writing the commit-graph, which gc, maintenance and some fetches do.';
const PACK_INDEX = 'Writing the multi-pack-index, which repack and maintenance do.';

/** Each is asked for by name, so that the object store is never listed. */
export const OBJECT_LOCKS: ReadonlyMap<string, LockPlace> = new Map([
  [
    'objects/maintenance.lock',
    shared('maintenance', null, 'Automatic and scheduled maintenance, which is skipped without a message.'),
  ],
  ['objects/schedule.lock', shared('maintenance', 'schedule', 'Starting and stopping scheduled maintenance.')],
  ['objects/info/alternates.lock', shared('config', 'alternates', 'Adding an alternate object store.')],
  ['objects/info/commit-graph.lock', shared('commit-graph', null, GRAPH)],
  ['objects/info/commit-graphs/commit-graph-chain.lock', shared('commit-graph', 'chain', GRAPH)],
  ['objects/pack/multi-pack-index.lock', shared('pack-index', null, PACK_INDEX)],
  ['objects/pack/multi-pack-index.d/multi-pack-index-chain.lock', shared('pack-index', 'chain', PACK_INDEX)],
]);

const NAMED_LOCKS: ReadonlyMap<string, LockPlace> = new Map([
  ...OBJECT_LOCKS,
  ['index.lock', own('index', null, 'Add, commit, checkout, merge, reset and stash in this work tree.')],
  ['HEAD.lock', own('ref', 'HEAD', 'Commit, checkout, reset and whatever else moves HEAD in this work tree.')],
  [
    'MERGE_RR.lock',
    own('operation', 'MERGE_RR', 'Recording and reusing conflict resolutions, in merge, rebase and commit.'),
  ],
  [
    'config.lock',
    shared('config', null, "Changes to this repository's settings, such as its remotes and upstream branches."),
  ],
  ['config.worktree.lock', own('config', 'worktree', "Changes to this work tree's own settings.")],
  ['info/sparse-checkout.lock', own('config', 'sparse-checkout', 'Changes to the sparse checkout of this work tree.')],
  [
    'packed-refs.lock',
    shared('ref', 'packed-refs', 'Deleting and renaming branches and tags, pruning, and packing refs.'),
  ],
  // Git writes the next packed-refs here, and fails if the file exists.
  [
    'packed-refs.new',
    shared('ref', 'packed-refs.new', 'Deleting packed branches and tags, pruning, and packing refs.'),
  ],
  [
    'reftable/tables.list.lock',
    shared('ref', 'reftable', 'Every change to a ref, so commit, fetch, branch, tag and pushes to here.'),
  ],
  ['shallow.lock', shared('shallow', null, 'Fetches that change the depth of this shallow repository.')],
  [GC_PID, shared('gc', null, 'Another git gc, for up to 12 hours, unless Git can tell that this one has ended.')],
  ['gc.pid.lock', shared('gc', 'gc.pid', 'Starting git gc.')],
  ['gc.log.lock', shared('gc', 'gc.log', 'Automatic git gc in the background.')],
]);

const WORK_TREE_REF = /^(HEAD$|refs\/(bisect|worktree|rewritten)\/)/;

/** Whether the path is a lock's, or could be by what is in the file. */
export function mayBeLock(path: string): boolean {
  return mayBeToolIndex(path) || placeOf(path) !== undefined;
}

export function mayBeToolIndex(path: string): boolean {
  return /[^/]\.lock$/.test(path) && !path.endsWith(PID_SUFFIX) && mayHaveToolIndex(path.split('/', 1)[0] ?? '');
}

/** Gives `undefined` for whatever is not, by its name, one of Git's locks. */
export function placeOf(path: string): LockPlace | undefined {
  const named = NAMED_LOCKS.get(path);
  if (named || !path.endsWith('.lock') || path.endsWith(PID_SUFFIX)) return named;
  const name = path.slice(0, -'.lock'.length);
  if (/^refs\/./s.test(name))
    return { kind: 'ref', name, blocks: blockedByRef(name), shared: !WORK_TREE_REF.test(name) };
  if (/^logs\/./s.test(name))
    return shared(
      'reflog',
      name.slice('logs/'.length),
      "Expiring and deleting entries of this ref's log, which gc does.",
    );
  if (/^[A-Z][A-Z_-]*$/.test(name))
    return own('ref', name, `Commands that write ${name} in this work tree, such as merge, rebase or reset.`);
  if (/^(next-index-\d+|index\.[^/]+)$/.test(name))
    return own('index', name, 'Only the commit or stash that made this temporary index.');
  if (/^reftable\/[^/]+\.(ref|log)$/.test(name))
    return shared('ref', name, 'Compacting the tables in which refs are stored.');
  if (/^ref_migration\.\w+\/./s.test(name))
    return shared('ref', name, 'Only the change of ref format that made this folder.');
  if (/^(sequencer|rebase-merge)\/[^/]+$/.test(name))
    return own('operation', name, 'Continuing the rebase, cherry-pick or revert that is under way.');
  return /^[^/]*(index|idx)[^/]*$/i.test(name) ? toolIndex(name) : undefined;
}

function blockedByRef(name: string): string {
  if (name.startsWith('refs/heads/')) return 'Commits, merges, resets and pushes to this branch, and deleting it.';
  if (name.startsWith('refs/remotes/')) return 'Fetches and pulls that update this remote-tracking branch.';
  if (name.startsWith('refs/tags/')) return 'Creating, fetching and deleting this tag.';
  return name === 'refs/stash' ? 'Saving and dropping stashes.' : 'Creating, updating and deleting this ref.';
}
