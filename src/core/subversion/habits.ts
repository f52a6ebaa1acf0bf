import { resolve } from 'node:path';
import type { Habits } from '../locks/provider';
import { LOCKS_BRIEFLY, operandsOf, READS, VALUE_OPTIONS, WRITES } from './subcommands';
import { findRoot } from './working-copy';

const STANDS_APART = /^(auth|h|help|\?|import)$/;
/** Given only URLs, the others work on the server alone. */
const TAKES_URL_HERE = /^(merge|relocate|sw|switch)$/;
const URL = /^([a-z][a-z+]+:\/\/|\^\/)/i;

export const subversionHabits: Habits = {
  programs: ['svn'],
  failsAtOnce: true,
  valueOptions: VALUE_OPTIONS,
  async meaningOf({ subcommand, operands, folder }) {
    const targets = operandsOf(operands);
    const paths = targets.filter((target) => !URL.test(target));
    const isOnServer = targets.length > 0 && paths.length === 0 && !TAKES_URL_HERE.test(subcommand);
    if (isOnServer || STANDS_APART.test(subcommand)) return { meetsLock: () => false };
    const reads = READS.test(subcommand);
    if (!reads && !WRITES.test(subcommand) && !LOCKS_BRIEFLY.test(subcommand)) return 'typo';
    const roots = await Promise.all(paths.map((path) => findRoot(resolve(folder, path.replace(/@[^@/\\]*$/, '')))));
    const worksIn = [...new Set(roots.filter((root) => root !== undefined))];
    const entersExternals = /^(checkout|co|st(at(us)?)?|sw(itch)?|up(date)?)$/.test(subcommand);
    return {
      worksIn: worksIn.length > 0 ? worksIn : undefined,
      meetsLock: ({ kind }, whereabouts) =>
        (whereabouts === 'own' || entersExternals || operands.includes('--include-externals')) &&
        (kind === 'database' || !reads),
      meetsDamage: () => true,
    };
  },
};
