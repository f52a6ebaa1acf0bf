/** The words in a lock's rows, short enough for the side bar at its default width. The tooltip has them in full. */
import { basename } from 'node:path';
import { l10n } from 'vscode';
import { lastSegment } from '../../core/doors/locations';
import { ageOf, type Holder, type Lock } from '../../core/doors/locks';
import type { LockEntry } from '../state/model';
import { labelOf, placeName, recordFault, serverName, statusOf } from '../ui/wording';
import { fitNames } from './layout';
import { ROW_WIDTH } from './rows';

/** A row's label, and the fainter text after it. */
export type RowText = readonly [label: string, description?: string];

/** Unlike an operating system's lock, it could be broken by way of another URL. */
export function isReadOnly({ breakable, url }: Lock): boolean {
  return !breakable && !url.startsWith('file://');
}

export function verdictText({ lock, ours, lastSeen }: LockEntry): string {
  if (ours) return l10n.t('held by you');
  return lastSeen === undefined || lock.liveness === 'unknown' ? statusOf(lock) : l10n.t('was {0}', statusOf(lock));
}

/** The largest unit alone: `47m`. Seconds are not counted, because a row that is redrawn loses its hover. */
export function shortAge(holder: Pick<Holder, 'since'>): string {
  const age = ageOf(holder);
  if (!age) return l10n.t('age unknown');
  const duration = age.duration.replace(/ .*/, '').replace(/^\d+s$/, '<1m');
  return age.ahead ? l10n.t('clock {0} ahead', duration) : duration;
}

/** Where it is, as far as its own name and its repository's row do not say. */
export function placeNotes(lock: Lock, grouped: boolean): string[] {
  const name = lock.name === null || labelOf(lock).replace(/[./]lock$/, '') === lock.name ? null : lock.name;
  if (grouped && lock.root === lock.repository) return name === null ? [] : [name];
  const server = grouped ? undefined : serverName(lock.root);
  return [name === null ? lastSegment(lock.root) : placeName(lock), ...(server === undefined ? [] : [server])];
}

export function stateNotes({ lock, lastSeen }: LockEntry): string[] {
  const time = lastSeen === undefined ? undefined : new Date(lastSeen).toLocaleTimeString([], { timeStyle: 'short' });
  return [
    ...(isReadOnly(lock) ? [l10n.t('read-only')] : []),
    ...(time === undefined ? [] : [l10n.t('last seen {0}', time)]),
  ];
}

/** `pid 4242`, `Ada on laptop`. A narrow side bar cuts the end of a row, and half a pid is another process. */
export function holderRow(lock: Lock): RowText {
  const fault = recordFault(lock);
  if (fault !== undefined) return [fault];
  const { user, host, pid } = lock.holder;
  if (pid === null && lock.liveness === 'dead' && lock.lastProcess) {
    const { localPid, commandLine } = lock.lastProcess;
    return [l10n.t('pid {0}', String(localPid)), l10n.t('was {0}', shortCommand(commandLine ?? ''))];
  }
  if (user === null && host === null && pid === null) return [l10n.t('holder not recorded')];
  const process = pid === null ? l10n.t('pid unknown') : l10n.t('pid {0}', String(pid));
  const [name, machine] = fitNames(user ?? '', host ?? '', ROW_WIDTH - process.length - ' on'.length);
  const withoutHost = user === null ? l10n.t('user unknown') : l10n.t('by {0}', name);
  const withHost = user === null ? l10n.t('on {0}', machine) : l10n.t('{0} on {1}', name, machine);
  const who = host === null ? withoutHost : withHost;
  return pid === null ? [who, process] : [process, who];
}

/** `4242 Ada@laptop`, for a lock that has only one row. */
export function holderNote(lock: Lock): string {
  const { user, host, pid } = lock.holder;
  const names = fitNames(user ?? '', host ?? '', 16).filter((name) => name !== '');
  return recordFault(lock) ?? `${pid ?? ''} ${names.join('@')}`.trim();
}

/** What a live holder is doing. */
export function activityRow({ lock, ours }: LockEntry): RowText | undefined {
  if (ours || lock.liveness !== 'alive') return undefined;
  const waiting = lock.waitingFor === undefined ? undefined : l10n.t('waiting for {0}', lock.waitingFor);
  if (lock.commandLine !== null) return [shortCommand(lock.commandLine), waiting];
  return waiting === undefined ? undefined : [waiting];
}

/** The folders of a program and its script would fill the row. */
function shortCommand(commandLine: string): string {
  const words = commandLine.split(' ');
  return words.map((word, index) => (index < 2 && word.startsWith('/') ? basename(word) : word)).join(' ');
}
