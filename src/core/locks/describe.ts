import { formatDuration } from '../support/format';
import { displayUrl } from '../support/location';
import { printable } from '../support/safe-text';
import type { Holder, Liveness, Lock } from './lock';

/** What people read. JSON and the API have the keys. */
export const verdictWords: Readonly<Record<Liveness, string>> = {
  dead: 'stale',
  alive: 'in use',
  unknown: "can't tell",
};

/** Clocks that agree still differ by this much, since a lock's time is in whole seconds. */
const CLOCK_SLACK_MS = 2000;

/** How long a lock has been held, or how far the holder's clock runs ahead of ours. */
export function ageOf(
  { since }: Pick<Holder, 'since'>,
  now = Date.now(),
): { duration: string; ahead: boolean } | undefined {
  if (since === null) return undefined;
  const elapsed = now - Date.parse(since);
  const ahead = elapsed < -CLOCK_SLACK_MS;
  return { duration: formatDuration(ahead ? -elapsed : Math.max(0, elapsed)), ahead };
}

function describeAge(holder: Holder, now = Date.now()): string {
  const age = ageOf(holder, now);
  if (!age) return 'not recorded';
  return age.ahead ? `unknown: the holder's clock is ${age.duration} ahead of ours` : age.duration;
}

/** `Bo <bo@example.test> on box9 (pid 4242)`, as one inert line. */
export function describeHolder({ user, host, pid }: Holder): string {
  const place = host === null ? '' : ` on ${printable(host, 100)}`;
  return `${printable(user ?? 'an unknown holder', 200)}${place}${pid === null ? '' : ` (pid ${pid})`}`;
}

/** `"git commit -a" (pid 12)`, for a lock whose holder runs on this machine. */
export function describeProcess({ commandLine, localPid }: Pick<Lock, 'commandLine' | 'localPid'>): string | undefined {
  if (commandLine === null || localPid === undefined) return undefined;
  return `"${printable(commandLine, 80)}" (pid ${localPid})`;
}

/** Everything known of a lock, as inert lines of plain text. The first names the lock. */
export function describeLock(lock: Lock, now = Date.now()): string[] {
  const { user, host, pid, since } = lock.holder;
  const facts = {
    Holder: user ?? 'not recorded',
    Host: host ?? 'not recorded',
    Pid: pid ?? 'not recorded',
    Age: `${describeAge(lock.holder, now)}${since === null ? '' : ` (since ${since})`}`,
    Liveness: `${verdictWords[lock.liveness]} (${lock.liveness}). ${lock.reason}`,
    Command: lock.commandLine,
    'Waiting for': lock.waitingFor ?? null,
    'Started by': lock.startedBy ?? null,
    Blocks: lock.blocks,
    Note: lock.unbreakableReason ?? lock.breakEffect ?? null,
    Fingerprint: lock.fingerprint,
  };
  const title = `${lock.system} ${lock.kind} lock${lock.state === 'corrupt' ? ' (corrupt)' : ''}: ${displayUrl(lock.url)}`;
  const lines = Object.entries(facts).flatMap(([name, value]) =>
    value === null ? [] : [`  ${`${name}:`.padEnd(13)}${value}`],
  );
  return [title, ...lines].map((line) => printable(line));
}
