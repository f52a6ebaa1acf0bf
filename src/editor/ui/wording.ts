/** The words for a lock, shared by views and commands. They hold other people's text: make them inert to show them. */
import { l10n, workspace } from 'vscode';
import { displayUrl, formatHost, isLocalUrl, isUrl, lastSegment, tryParse } from '../../core/doors/locations';
import { ageOf, describeHolder, type Holder, type Lock, type Problem, type Systems } from '../../core/doors/locks';
import { printable } from '../../core/doors/support';

/** `trunk`, or `trunk (feature)` for one of several locks of a kind there. */
export function placeName({ root, name }: Lock, place = lastSegment(root)): string {
  return name === null ? place : `${place} (${name})`;
}

/** As `placeName`, with enough of the path to tell two places of one name apart. */
export function placePath(lock: Lock): string {
  const whole = displayUrl(lock.root);
  return placeName(lock, isLocalUrl(lock.root) ? workspace.asRelativePath(whole) : whole);
}

/** The host and port of a place on a server. */
export function serverName(place: string): string | undefined {
  const location = isUrl(place) ? tryParse(place) : undefined;
  return location?.host ? formatHost(location) : undefined;
}

/** `branch lock of trunk` */
export function lockName(lock: Lock, place = placeName(lock)): string {
  return l10n.t('{0} lock of {1}', lock.kind, place);
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function lockCount(count: number): string {
  return count === 1 ? l10n.t('1 lock') : l10n.t('{0} locks', count);
}

/** The name of one, or the count of several. */
export function locksText(locks: readonly Lock[]): string {
  const [only] = locks;
  return only && locks.length === 1 ? lockName(only) : lockCount(locks.length);
}

export function unreadCount({ systems, problems }: { systems: Systems; problems: readonly Problem[] }): string {
  const count = new Set(problems.map(({ location }) => systems.ownerOf(location))).size;
  return count === 1 ? l10n.t('1 place could not be read') : l10n.t('{0} places could not be read', count);
}

export function statusOf({ liveness }: Lock): string {
  return { alive: l10n.t('in use'), dead: l10n.t('stale'), unknown: l10n.t("can't tell") }[liveness];
}

/** Why there is no holder to name, where the record is at fault. */
export function recordFault({ record }: Lock): string | undefined {
  if (record === 'empty') return l10n.t('holder record is empty');
  if (record === 'missing') return l10n.t('holder record is missing');
  return record === 'corrupt' ? l10n.t('holder record is corrupt') : undefined;
}

export function holderText(lock: Lock): string {
  return recordFault(lock) ?? describeHolder(lock.holder);
}

export function ageText(holder: Holder): string {
  const age = ageOf(holder);
  if (!age) return l10n.t('age not recorded');
  return age.ahead ? l10n.t('clock is {0} ahead', age.duration) : l10n.t('held for {0}', age.duration);
}

function ageSentence(holder: Holder): string {
  const age = ageOf(holder);
  if (!age || holder.since === null) return l10n.t('not recorded');
  const since = new Date(holder.since).toLocaleString();
  return age.ahead
    ? l10n.t("unknown, because the holder's clock is {0} ahead of ours", age.duration)
    : l10n.t('{0}, since {1}', age.duration, since);
}

/** All that is known, as names and values. Each is cut short, so that a long one cannot push a warning out of sight. */
export function factsOf(lock: Lock): [string, string][] {
  const { user, host, pid } = lock.holder;
  // Where a lock never records these, their absence is no news.
  const absent = lock.record === 'none' ? null : l10n.t('not recorded');
  const facts: [string, string | null][] = [
    [l10n.t('Holder'), user ?? recordFault(lock) ?? absent],
    [l10n.t('Host'), host ?? absent],
    [l10n.t('Pid'), pid === null ? absent : String(pid)],
    [l10n.t('Age'), ageSentence(lock.holder)],
    [l10n.t('Command'), lock.commandLine],
    [l10n.t('Waiting for'), lock.waitingFor ?? null],
    [l10n.t('Started by'), lock.startedBy ?? null],
    [l10n.t('Lock'), displayUrl(lock.url)],
  ];
  return facts.flatMap(([name, value]) => (value === null ? [] : [[name, printable(value, 300)]]));
}

/** The lock as its own system names it: `index.lock`, `main.lock`, `wlock`, `store/lock`, `branch/lock`. */
export function labelOf({ label, url }: Lock): string {
  if (label !== undefined) return label;
  const name = lastSegment(url);
  // Many kinds are all called `lock`, and only their folder tells them apart.
  return name === 'lock' ? `${lastSegment(url.replace(/\/lock\/?$/, ''))}/lock` : name;
}
