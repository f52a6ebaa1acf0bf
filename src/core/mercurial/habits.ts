import { isUnknownTo } from '../locks/needs';
import type { Habits } from '../locks/provider';

const STANDS_APART = /^(clone|help|init|version)$/;
/** They wait for no lock, though a pager may keep them running. */
const READS =
  /^(annotate|blame|branches|cat|diff?|export|files|grep|heads|id(entify)?|in(coming)?|log|out(going)?|parents|paths|root|serve|show|st(atus)?|sum(mary)?|tags|tip)$/;
const MERGES = /^(backout|checkout|co|continue|graft|histedit|merge|rebase|resolve|unshelve|up(date)?)$/;
const COMMITS = /^(amend|ci|commit|import|shelve|tag)$/;
/** They start no transaction. */
const ONLY_TRACKS = /^(add|addremove|copy|cp|forget|mv|remove|rename|revert|rm)$/;
/** hg's "no", as at a conflict or with nothing to commit. When it cannot work, it aborts with another status. */
const NO = [1, 240];

export const mercurialHabits: Habits = {
  programs: ['hg', 'chg'],
  folderOptions: ['-R', '--cwd', '--repository'],
  valueOptions: ['--config'],
  lockPath: /(^|\/)\.hg\/(wlock|store\/lock)$/,
  async meaningOf({ subcommand }, occasion) {
    if (STANDS_APART.test(subcommand)) return { meetsLock: () => false };
    const [reads, onlyTracks] = [READS.test(subcommand), ONLY_TRACKS.test(subcommand)];
    const meetsUnendedWork = MERGES.test(subcommand) || COMMITS.test(subcommand);
    const isKnown = reads || onlyTracks || meetsUnendedWork;
    if (!isKnown && (await isUnknownTo('hg', subcommand, occasion))) return 'typo';
    const isAnswer = NO.includes(occasion.status ?? 0);
    const writesHistory = !reads && !onlyTracks;
    return {
      meetsLock: ({ kind }) => !isAnswer && (writesHistory || (onlyTracks && kind === 'tree')),
      meetsDamage: isAnswer ? undefined : ({ code }) => writesHistory || code !== 'transaction-half-done',
      meetsUnendedWork,
      mayHaveConflicted: isAnswer,
    };
  },
};
