/**
 * Git's lock files name no holder, and Git closes them while it waits for an editor. So the likely holder
 * is a Git that works in the repository and is older than the lock, or any process that has the file open.
 */
import { hostname } from 'node:os';
import { dirname } from 'node:path';
import { unknownBecause } from '../locks/liveness';
import type { Holder, Verdict } from '../locks/lock';
import { ownerOf } from '../locks/lock-file';
import type { GitProcess, ProcessInfo, ProcessTable } from '../processes/process-table';
import { processTable } from '../processes/this-machine';
import type { Memo } from '../support/memo';
import { redactCommandLine } from '../support/safe-text';
import type { Stat } from '../transport/backend';
import { nativePath } from '../transport/location';
import type { Transport } from '../transport/transport';
import { worksIn } from './workplace';

/** Files are stamped from a coarser clock than processes. */
const CLOCK_SLACK_MS = 20;
/** These run for days, and take no lock. */
const DAEMON = /(^|git-)(fsmonitor|credential-cache)--daemon$/;

/** @param directories The work trees and git directories whose Git could hold this lock. */
export async function judgeGitLock(
  target: Transport,
  stat: Stat,
  directories: readonly Transport[],
  memo: Memo,
  table: ProcessTable = processTable,
): Promise<Verdict & { holder: Holder }> {
  const madeMs = stat.createdMs ?? stat.modifiedMs;
  const holder = {
    user: await ownerOf(target, stat),
    host: null,
    pid: null,
    since: madeMs === undefined ? null : new Date(madeMs).toISOString(),
  };
  if (!target.capabilities.local)
    return { ...unknownBecause("Git records no holder, and the server's processes cannot be seen from here."), holder };
  const alive = ({ pid, commandLine }: ProcessInfo, why: string): Verdict & { holder: Holder } => ({
    liveness: 'alive',
    reason: `Process ${pid} is the likely holder: it ${why}.`,
    commandLine: redactCommandLine(commandLine),
    holder: { ...holder, host: hostname(), pid },
  });

  // A list that is older than the lock would lack its holder.
  const listGit = async (): Promise<{ at: number; gits?: GitProcess[] }> => ({
    at: Date.now(),
    gits: await table.listGit(),
  });
  const shared = await memo.once('git processes', listGit);
  const { gits } = shared.at > (madeMs ?? Infinity) + CLOCK_SLACK_MS ? shared : await listGit();
  const older = (gits ?? []).filter(
    ({ startedMs, commandLine }) =>
      startedMs <= (madeMs ?? Infinity) + CLOCK_SLACK_MS && !commandLine.slice(0, 2).some((word) => DAEMON.test(word)),
  );
  const roots = new Set(directories.map(pathOf));
  for (const git of older.sort((left, right) => right.startedMs - left.startedMs)) {
    if (await worksIn(git, roots))
      return alive(git, 'is a Git that works in this repository, and started before the lock was made');
  }

  const path = pathOf(target);
  const { pids, incomplete } = await table.openersOf(path, stat.ownerId);
  for (const pid of pids) {
    const opener = await table.lookUp(pid);
    if (opener) return alive(opener, 'has the lock file open');
  }
  const none = 'No process that could hold it is visible on this machine';
  const isHidden = !gits || incomplete || older.some(({ places }) => !places?.length);
  const doubt = isHidden ? 'some processes cannot be looked into' : await table.blindSpot(dirname(path));
  return doubt
    ? { ...unknownBecause(`${none}, but ${doubt}.`), holder }
    : { liveness: 'dead', reason: `${none}.`, commandLine: null, holder };
}

function pathOf({ location, path }: Transport): string {
  return nativePath(location.host, path);
}
