import type { Habits } from '../locks/provider';

const WRONG_USAGE = 2;

export const jujutsuHabits: Habits = {
  programs: ['jj'],
  storedIn: 'git',
  folderOptions: ['-R', '--repository'],
  valueOptions: ['--config'],
  lockPath: /(^|\/)\.jj\/.+lock$/,
  // Even its readers record the working copy first. It refuses a command that it does not have before it takes a lock.
  meaningOf: (_, { status }) =>
    Promise.resolve(status === WRONG_USAGE ? 'typo' : { meetsLock: () => true, meetsDamage: () => true }),
};
