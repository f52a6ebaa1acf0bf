import { isGone, isValidPid } from '../processes/process-table';
import { processTable } from '../processes/this-machine';
import { redactCommandLine } from '../support/safe-text';
import type { Holder, Verdict } from './lock';
import { isThisHost } from './machine';

export function unknownBecause(reason: string): Verdict {
  return { liveness: 'unknown', reason, commandLine: null };
}

/**
 * Judges a holder that a lock records.
 * @param ownNames The users whose vanished process counts as dead, or `undefined` where locks record no user.
 */
export async function judgeHolder({ user, host, pid, since }: Holder, ownNames?: readonly string[]): Promise<Verdict> {
  if (host === null) return unknownBecause('The lock does not say which machine took it.');
  if (host === 'localhost')
    return unknownBecause('The lock names its machine "localhost", which could be any machine.');
  if (!isThisHost(host))
    return unknownBecause(`It was taken on another machine (${host}), whose processes cannot be seen from here.`);
  if (pid === null || !isValidPid(pid)) return unknownBecause('The lock does not say which process took it.');

  const running = isGone(pid) ? undefined : await processTable.lookUp(pid);
  if (!running) {
    if (!isGone(pid)) return unknownBecause(`Process ${pid} exists, but this system does not show when it started.`);
    if (!ownNames || (user !== null && ownNames.includes(user))) {
      return { liveness: 'dead', reason: `Process ${pid} no longer runs on this machine.`, commandLine: null };
    }
    return unknownBecause(
      `No process ${pid} runs here, but the lock is not under your name, so it may come from another machine also called ${host}.`,
    );
  }
  if (running.zombie) return unknownBecause(`Process ${pid} has ended, but its parent has not collected it yet.`);
  if (since === null)
    return unknownBecause(`Process ${pid} runs here, but the lock has no time, so the pid may have been reused.`);
  // The lock's time is cut to whole seconds.
  if (running.startedMs >= Date.parse(since) + 1000) {
    return unknownBecause(`Process ${pid} started after the lock was taken, so the pid has probably been reused.`);
  }
  return {
    liveness: 'alive',
    reason: `Process ${pid} is running on this machine.`,
    commandLine: redactCommandLine(running.commandLine),
  };
}
