/** Comes to a person at the moment when a lock blocks them. */
import type { CommandTable } from '../commands/command';
import type { Context } from '../state/context';
import { liveHolderCommands } from './live-holder';
import { watchForObstacles } from './obstacle-watch';
import { watchShells } from './shell-watch';
import { markBlockedRepositories, showBlockingLock } from './source-control';
import { watchForStaleLocks } from './stale-watch';
import { linkLocksInTerminals } from './terminal-links';

export const blockedCommands: CommandTable = { ...liveHolderCommands, showBlockingLock };

export function helpWhenBlocked(context: Context): void {
  watchForStaleLocks(context);
  watchForObstacles(context);
  markBlockedRepositories(context);
  linkLocksInTerminals(context);
  watchShells(context);
}
