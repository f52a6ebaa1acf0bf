/** The server's side of one call of our `git`. `shim.ts` has the other side, and the words that they exchange. */
import { rmSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { isGone } from '../../machine/pids';
import { thisMachine } from '../../machine/this-machine';
import { displayUrl } from '../../support/location';
import { isGit } from '../holder/command';
import type { Line } from './line';
import type { Job, Request } from './request';
import { readTrace } from './trace';
import type { Turn } from './turn';
import { locksInWayOf } from './way';

/** How long Git itself waits for a single ref, which no turn covers. */
const REF_WAIT_MS = 10_000;
const MOST_RUNS = 20;
const SIGNALLED = 128;
const POLL_MS = 5;
/** A start is known only roughly on some systems. */
const START_SLACK_MS = 2000;

/** The caller has killed what it took for Git, so Git must end too: else it would finish what is about to be repeated. */
async function endOrphan(pid: number | undefined, startedMs: number, signal: NodeJS.Signals): Promise<void> {
  const hasEnded = (): boolean => pid === undefined || isGone(pid) || thisMachine.isUncollected?.(pid) === true;
  if (pid === undefined || hasEnded()) return;
  const git = (await thisMachine.snapshot({ pid })).processes.find((each) => each.pid === pid);
  // In a sandbox with pids of its own, the number means another process here.
  if (!git || !isGit(git) || git.contained || Math.abs(git.startedMs - startedMs) > START_SLACK_MS) return;
  if (!hasEnded()) process.kill(pid, signal);
  for (let waited = 0; !hasEnded() && waited < START_SLACK_MS; waited += POLL_MS) await delay(POLL_MS);
}

/** @param scratch The start of the names of its files, in a private folder. */
export async function conduct(line: Line, request: Request, job: Job, turn: Turn, scratch: string): Promise<void> {
  const [input, trace] = [`${scratch}.input`, `${scratch}.trace`];
  let wasKilled = false;
  try {
    let { isAtomic } = job;
    if (job.readsInput) {
      line.send('drain', input);
      const answer = await line.next();
      if (answer === undefined) return;
      isAtomic &&= answer === 'kept';
    }
    if (!(await turn.take())) return line.send('pass');
    const paths = locksInWayOf(job, request.hasOwnIndex);
    let stale = await turn.clear(paths);
    for (let runs = 1; ; runs++) {
      const startedMs = Date.now();
      // A wait for a stale lock would be in vain, and `config` would list our settings.
      const refWaitMs = stale || job.subcommand === 'config' ? 0 : REF_WAIT_MS;
      line.send('go', [...request.under, turn.id].join(), String(refWaitMs), request.isTraced ? '' : trace);
      const answer = await line.next();
      if (answer === '0') return;
      const status = Number(answer);
      // Git may be about to write its first line.
      const seen =
        readTrace(trace) ?? (answer === undefined ? await delay(50).then(() => readTrace(trace)) : undefined);
      if (Number.isNaN(status)) {
        wasKilled = true;
        return await endOrphan(
          seen?.hasExited ? undefined : seen?.pid,
          startedMs,
          answer === 'ending' ? 'SIGTERM' : 'SIGKILL',
        );
      }
      // Git itself ends with 128 and 129. On Windows its killer chooses the status, which is mostly 1.
      wasKilled = seen ? !seen.hasExited : status > SIGNALLED + 1;
      if (wasKilled) return status > SIGNALLED ? line.send('raise', String(status - SIGNALLED)) : line.send('done');

      const met = seen?.lock && (isAbsolute(seen.lock) ? seen.lock : `${job.place.common}/config.lock`);
      let isRepeatable = !stale && !!met && isAtomic && !seen.ranHookOrEditor && runs < MOST_RUNS;
      try {
        if (met && isRepeatable) stale = await turn.clear([met, ...paths]);
      } catch {
        // The time has run out, so the status of the run that failed stands.
        isRepeatable = false;
      }
      if (stale)
        line.send(
          'say',
          `${displayUrl(stale.url)} is stale. Break it with "lockkeeper break", or add --stale to "lockkeeper run".`,
        );
      if (stale || !isRepeatable) return line.send('done');
      line.send('say', 'That lock was of a Git outside the queue. Nothing had been done, so the command runs again.');
      rmSync(trace, { force: true });
    }
  } finally {
    turn.leave(wasKilled);
    for (const file of job.readsInput ? [input, trace] : [trace]) rmSync(file, { force: true });
  }
}
