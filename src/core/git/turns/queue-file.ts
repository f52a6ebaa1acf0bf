/** The queue as it is stored in a repository, where separate runs and editor windows meet. */
import { lstatSync, readFileSync } from 'node:fs';
import { systemCodeOf } from '../../support/errors';
import type { Ticket } from './order';

export { QUEUE_FOLDER } from '../layout/lock-places';
export const QUEUE_FILE = 'queue.json';
export const VERSION = 1;
const REFUSED_MS = 2000;

function isTicket(value: Partial<Ticket> | null): value is Ticket {
  const { id, command, tree, state, needs, under, pid, startedMs } = value ?? {};
  return (
    [id, command, tree, state].every((text) => typeof text === 'string') &&
    [needs, under].every(Array.isArray) &&
    [pid, startedMs].every(Number.isFinite) &&
    /^\w*$/.test(value?.owner ?? '')
  );
}

/** Windows refuses to replace a file that anyone has open, even a virus scanner, and to open one that is being replaced. */
export function whenFree<T>(act: () => T): T {
  const deadline = performance.now() + REFUSED_MS;
  for (;;) {
    try {
      return act();
    } catch (error) {
      const isRefused = process.platform === 'win32' && /^(EPERM|EACCES|EBUSY)$/.test(systemCodeOf(error) ?? '');
      if (!isRefused || performance.now() > deadline) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

export function readQueueText(folder: string): string {
  const path = `${folder}/${QUEUE_FILE}`;
  try {
    return whenFree(() => (lstatSync(path).isFile() ? readFileSync(path, 'utf8') : ''));
  } catch (error) {
    if (systemCodeOf(error) === 'ENOENT') return '';
    throw error;
  }
}

/** A queue that a power cut has spoilt is empty: those who were in it are gone too. */
export function parseQueue(text: string): Ticket[] {
  let stored: { version?: unknown; tickets?: unknown } | null;
  try {
    stored = JSON.parse(text) as typeof stored;
  } catch {
    return [];
  }
  if (typeof stored?.version === 'number' && stored.version > VERSION) throw new Error('a newer Lockkeeper keeps it');
  return Array.isArray(stored?.tickets) ? (stored.tickets as (Ticket | null)[]).filter(isTicket) : [];
}
