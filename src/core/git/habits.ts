import type { Habits } from '../locks/provider';

/** Git takes these in the background, and they stop nothing else. */
const HOUSEKEEPING = ['gc', 'maintenance', 'commit-graph', 'pack-index'];
const KEEPS_HOUSE = /^(gc|maintenance|repack|commit-graph|multi-pack-index)$/;
const NEEDS_NO_INDEX = /^(branch|config|fetch|notes|push|reflog|remote|symbolic-ref|tag|update-ref)$/;

export const gitHabits = {
  programs: ['git'],
  failsAtOnce: true,
  onlyReads:
    /^(|log|diff|show|status|st|grep|blame|annotate|help|version|cat-file|ls-\w+|rev-\w+|show-ref|merge-base|check-\w+|describe|shortlog|clone|init)$/,
  folderOptions: ['-C', '--work-tree'],
  valueOptions: ['-c', '--git-dir', '--namespace', '--config-env'],
  lockPath: /\.git\/.+\.lock$/,
  usualKind: 'index',
  isHousekeeping: ({ kind }) => HOUSEKEEPING.includes(kind),
  isPersonal: ({ kind, name }) => kind === 'config' && (name === 'global' || name === 'credentials'),
  isShared({ kind, name }) {
    if (kind === 'ref') return !/^([A-Z_-]+$|refs\/(bisect|worktree|rewritten)\/)/.test(name ?? '');
    if (kind === 'config') return !/^(worktree|sparse-checkout|submodules)$/.test(name ?? '');
    return kind !== 'index' && kind !== 'operation';
  },
  mayStop(lock, subcommand, isOwnTree): boolean {
    if (gitHabits.isHousekeeping(lock)) return KEEPS_HOUSE.test(subcommand);
    if (lock.kind === 'index' && NEEDS_NO_INDEX.test(subcommand)) return false;
    return gitHabits.isPersonal(lock) ? subcommand === 'config' : isOwnTree || gitHabits.isShared(lock);
  },
} satisfies Habits;
