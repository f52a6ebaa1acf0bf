import type { Habits } from '../locks/provider';

/** Git takes these in the background, and they stop nothing else. */
const HOUSEKEEPING = ['gc', 'maintenance', 'commit-graph', 'pack-index'];
const KEEPS_HOUSE = /^(gc|maintenance|repack|commit-graph|multi-pack-index)$/;

export const gitHabits = {
  programs: ['git'],
  failsAtOnce: true,
  isHousekeeping: ({ kind }) => HOUSEKEEPING.includes(kind),
  isPersonal: ({ kind, name }) => kind === 'config' && (name === 'global' || name === 'credentials'),
  isShared({ kind, name }) {
    if (kind === 'ref') return !/^([A-Z_-]+$|refs\/(bisect|worktree|rewritten)\/)/.test(name ?? '');
    if (kind === 'config') return name !== 'worktree' && name !== 'sparse-checkout';
    return kind !== 'index' && kind !== 'operation';
  },
  mayStop(lock, subcommand, isOwnTree): boolean {
    if (gitHabits.isHousekeeping(lock)) return KEEPS_HOUSE.test(subcommand);
    return gitHabits.isPersonal(lock) ? subcommand === 'config' : isOwnTree || gitHabits.isShared(lock);
  },
} satisfies Habits;
