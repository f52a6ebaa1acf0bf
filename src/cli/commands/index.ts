import type { Command } from '../shell/command';
import { backUpCommand, restoreCommand } from './backup';
import { pushCommand, sproutCommand } from './branching';
import { breakCommand } from './break';
import { checkCommand } from './check';
import { credentialsCommand } from './credentials';
import { filesCommand } from './file-locks/files';
import { lockCommand } from './file-locks/lock';
import { unlockCommand } from './file-locks/unlock';
import { holdCommand } from './hold';
import { listCommand } from './list';
import { cleanUpCommand, repairCommand } from './mend';
import { packCommand } from './pack';
import { runCommand } from './run';
import { waitCommand } from './wait';

/** In the order of the help. */
export const commands: readonly Command[] = [
  listCommand,
  breakCommand,
  waitCommand,
  runCommand,
  holdCommand,
  credentialsCommand,
  checkCommand,
  repairCommand,
  cleanUpCommand,
  packCommand,
  backUpCommand,
  restoreCommand,
  sproutCommand,
  pushCommand,
  filesCommand,
  lockCommand,
  unlockCommand,
];
