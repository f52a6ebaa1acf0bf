import { isUnknownTo } from '../locks/needs';
import type { Habits } from '../locks/provider';

/** They wait for no lock, though a pager may keep them running. */
const READS = /^(annotate|blame|cat|clone|grep|help|info|init|log|revno|root|serve|version)$/;
/** They cannot even read a tree while a writer has its dirstate. */
const READS_THE_TREE = /^(diff?|di|st|stat|status)$/;
const WRITES = /^(add|ci|commit|merge|pull|push|revert|switch|up|update)$/;
/** As when `diff` finds changes, or a merge comes to a conflict. An error is 3. */
const NO = 1;

export const bazaarHabits: Habits = {
  programs: ['brz', 'bzr'],
  lockPath: /(^|\/)\.bzr\/.*lock$/,
  isPersonal: ({ kind }) => kind === 'config',
  // No check is run: it reads the history, which may be on a server.
  async meaningOf({ program, subcommand }, occasion) {
    if (READS.test(subcommand) || occasion.status === NO) return { meetsLock: () => false };
    if (READS_THE_TREE.test(subcommand)) return { meetsLock: ({ kind }) => kind === 'dirstate' };
    const isTypo = !WRITES.test(subcommand) && (await isUnknownTo(program, subcommand, occasion));
    return isTypo ? 'typo' : { meetsLock: () => true };
  },
};
