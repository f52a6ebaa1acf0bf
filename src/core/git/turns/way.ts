/** Clears the way for a command that has its turn: of a killed command's locks, and of those of a Git outside the queue. */
import { existsSync } from 'node:fs';
import { readFile, rm } from 'node:fs/promises';
import { setTimeout as delay } from 'node:timers/promises';
import { describeHolder } from '../../locks/describe';
import type { Listing, Lock } from '../../locks/lock';
import { displayUrl } from '../../support/location';
import { gitHabits } from '../habits';
import type { Ticket } from './order';
import type { Queue } from './queue';
import { branchAt, type Job } from './request';

/** What the queue needs of the rest of the core. */
export interface Locks {
  locksAt(path: string): Promise<Listing>;
  /** Breaks those that are still dead when their turn comes. */
  breakDead(locks: readonly Lock[]): Promise<{ broken: Lock[]; advice: string[] }>;
}

export interface Waiting {
  readonly queue: Queue;
  readonly locks: Locks;
  readonly breaksStale: boolean;
  readonly signal: AbortSignal;
  readonly say: (text: string) => void;
  /** Called with what is being waited for. */
  readonly onWait: (what: string) => void;
}

const POLL_MS = 5;
/** Most locks are gone by then, and a verdict costs a look through every process. */
const BRIEF_MS = 300;
const OLD_MS = 60_000;
/** Files are stamped from a coarser clock. */
const STAMP_SLACK_MS = 20;

function branchLock(place: Job['place']): string[] {
  const branch = branchAt(place);
  return branch === undefined ? [] : [`${place.common}/refs/heads/${branch}.lock`];
}

/** The locks at which Git gives up at once, or that a suspended Git keeps for long. */
export function locksInWayOf(
  { needs, place, subcommand }: Pick<Job, 'needs' | 'place' | 'subcommand'>,
  hasOwnIndex: boolean,
): string[] {
  const { own, common } = place;
  const movesHead = !/^(add|stage|apply|mv|rm|restore|update-index|(read|write)-tree)$/.test(subcommand);
  return [
    ...(needs.includes('tree') && !hasOwnIndex ? [`${own}/index.lock`] : []),
    ...(needs.includes('tree') && movesHead ? [`${own}/HEAD.lock`, ...branchLock(place)] : []),
    ...(subcommand === 'stash' ? [`${common}/refs/stash.lock`] : []),
    ...(needs.includes('repository') && !/^(fetch|stash)$/.test(subcommand)
      ? [`${common}/config.lock`, `${common}/packed-refs.lock`]
      : []),
    // A gc that Git has sent to the background still has the repository's turn.
    ...(/^(gc|maintenance|repack|prune|pack-refs|worktree|reflog)$/.test(subcommand)
      ? [`${common}/gc.pid`, `${common}/objects/maintenance.lock`]
      : []),
  ];
}

function wasLeftBy(
  { startedMs, endedMs = startedMs, tree, subcommand = '' }: Ticket,
  lock: Lock,
  common: string,
): boolean {
  const madeMs = Date.parse(lock.holder.since ?? '');
  if (!(madeMs >= startedMs - STAMP_SLACK_MS && madeMs <= endedMs + STAMP_SLACK_MS)) return false;
  const path = displayUrl(lock.url)
    .slice(common.length + 1)
    .replaceAll('\\', '/');
  const isInItsTree = (/^worktrees\/[^/]+/.exec(path)?.[0] ?? '') === tree;
  return isInItsTree || gitHabits.isShared(lock) || /^(worktree|gc|maintenance|reflog)$/.test(subcommand);
}

/** An older `git worktree add` reserves HEAD with zeros before it locks it. Left there, they make every fetch fail. */
async function dropPlaceholder({ url }: Lock): Promise<void> {
  const head = /^(.*[\\/]worktrees[\\/][^\\/]+[\\/]HEAD)\.lock$/.exec(displayUrl(url))?.[1];
  if (head && /^0{40,64}\n$/.test(await readFile(head, 'utf8').catch(() => ''))) await rm(head, { force: true });
}

async function breakAndTell({ locks, say }: Waiting, dead: readonly Lock[], cause: string): Promise<number> {
  const { broken, advice } = await locks.breakDead(dead);
  await Promise.all(broken.map(dropPlaceholder));
  if (broken.length > 0) say(`Broke ${broken.map(({ url }) => displayUrl(url)).join(', ')}, ${cause}`);
  advice.forEach(say);
  return broken.length;
}

async function clearAfterKills({ place }: Pick<Job, 'place'>, waiting: Waiting): Promise<void> {
  const killed = waiting.queue.tickets.filter(({ state }) => state === 'killed');
  if (killed.length === 0) return;
  waiting.onWait(`a look at the locks that "${killed[0]?.command}" left when it was killed.`);
  const { locks, errors } = await waiting.locks.locksAt(place.common);
  for (const ticket of killed) {
    const left = locks.filter((lock) => wasLeftBy(ticket, lock, place.common));
    const dead = left.filter(({ liveness }) => liveness === 'dead');
    const cause = `which "${ticket.command}" left when it was killed. That command may be half done.`;
    if ((await breakAndTell(waiting, dead, cause)) === left.length && errors.length === 0)
      waiting.queue.forget(ticket.id);
  }
}

/** An old lock in doubt may stay for good, and most commands that could meet it do not. The index is always needed. */
function isWaitInVain({ liveness, holder }: Lock, path: string): boolean {
  const isOld = Date.now() - Date.parse(holder.since ?? '') > OLD_MS;
  return liveness === 'unknown' && isOld && !path.endsWith('/index.lock');
}

/** Gives a stale lock that it may not break, and so leaves for Git to meet. */
export async function clearWay(
  job: Pick<Job, 'place'>,
  paths: readonly string[],
  waiting: Waiting,
): Promise<Lock | undefined> {
  const { queue, locks, breaksStale, signal, onWait } = waiting;
  const spared = new Map<string, Lock | undefined>();
  let awaited: string | undefined;
  let judgeAt = performance.now() + BRIEF_MS;
  await clearAfterKills(job, waiting);
  for (;;) {
    const path = paths.find((each) => !spared.has(each) && existsSync(each));
    if (path === undefined) return [...spared.values()].find(Boolean);
    const started = performance.now();
    if (path !== awaited) onWait(`${(awaited = path)}.`);
    if (started >= judgeAt) {
      const {
        locks: [lock],
        errors,
      } = await locks.locksAt(path);
      if (lock)
        onWait(
          `${path}, held by ${lock.commandLine ? `"${lock.commandLine}"` : describeHolder(lock.holder)}. ${lock.reason}`,
        );
      const isOurs = (ticket: Ticket): boolean =>
        ticket.state === 'killed' && !!lock && wasLeftBy(ticket, lock, job.place.common);
      if (errors.length > 0 || lock?.breakable === false) spared.set(path, undefined);
      else if (lock?.liveness === 'dead' && queue.tickets.some(isOurs)) await clearAfterKills(job, waiting);
      else if (lock?.liveness === 'dead' && breaksStale) await breakAndTell(waiting, [lock], 'which was stale.');
      else if (lock?.liveness === 'dead') spared.set(path, gitHabits.isHousekeeping(lock) ? undefined : lock);
      else if (lock && isWaitInVain(lock, path)) spared.set(path, undefined);
      judgeAt = performance.now() + Math.max(BRIEF_MS, 3 * (performance.now() - started));
    }
    await delay(POLL_MS, undefined, { signal });
  }
}
