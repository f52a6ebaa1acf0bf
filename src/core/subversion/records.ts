/** What a working copy's database says of locks, from a few of its pages. */
import { setTimeout as delay } from 'node:timers/promises';
import { hasCode, LockkeeperError, tolerating } from '../support/errors';
import { pathError } from '../support/path-errors';
import type { Stat } from '../transport/backend';
import type { Transport } from '../transport/transport';
import { HEADER_BYTES, SqliteFile } from './sqlite';
import { CONTROL, DATABASE, ENTRIES, JOURNAL, START_ANEW } from './working-copy';

export interface Records {
  readonly stat: Stat;
  /** Changes with every transaction, and so whenever a lock is taken. */
  readonly stamp: string;
  /** The locked ones, from the root, which is `''`. */
  readonly folders: readonly string[];
  /** Steps that svn has queued and not finished. */
  readonly work: readonly Buffer[];
  /** The folders that are working copies of their own. */
  readonly externals: readonly string[];
  /** A transaction is under way or was cut off, so the lists may lack something. */
  readonly isMidChange: boolean;
}

/** Of Subversion 1.7, of 1.8 to 1.14, and of 1.15. */
const FORMATS = [29, 31, 32];
const CHANGE_COUNTER = 24;
const RETRIES = { times: 4, pauseMs: 15 };

/** Gives `undefined` where `.svn` holds no working copy. `mostWork` keeps a long queue from costing more than a short one. */
export async function readRecords(root: Transport, mostWork = 1): Promise<Records | undefined> {
  for (let attempt = 0; ; attempt++) {
    const before = await glance(root);
    if (!before) return (await root.has(ENTRIES)) ? Promise.reject(await withoutDatabase(root)) : undefined;
    const [tables] = await Promise.allSettled([readTables(root, before.header, mostWork)]);
    const after = await glance(root);
    const isMidChange = before.hasJournal || after?.hasJournal !== false || after.stamp !== before.stamp;
    if (isMidChange && attempt < RETRIES.times) {
      await delay(RETRIES.pauseMs);
      continue;
    }
    const known = { stat: before.stat, stamp: before.stamp, isMidChange };
    if (tables.status === 'fulfilled') return { ...known, ...tables.value };
    if (!isMidChange || !hasCode(tables.reason, 'damaged', 'short-read')) throw tables.reason;
    return { ...known, folders: [], work: [], externals: [] };
  }
}

/** SQLite changes the file only while its journal has a header, and counts each transaction. */
async function glance(
  root: Transport,
): Promise<{ stat: Stat; header: Buffer; stamp: string; hasJournal: boolean } | undefined> {
  const start = async (path: string, length: number): Promise<Buffer> =>
    Buffer.concat((await tolerating(root.readRanges(path, [{ offset: 0, length }]), 'short-read', 'not-found')) ?? []);
  const stat = await root.statIfPresent(DATABASE);
  if (!stat) return undefined;
  // A link would have its journal elsewhere.
  if (stat.kind !== 'file') throw pathError('not-a-file', root.shown(DATABASE));
  const header = await start(DATABASE, HEADER_BYTES);
  const hasJournal = !!(await root.statIfPresent(JOURNAL))?.size && (await start(JOURNAL, 1)).some(Boolean);
  const counter = header.toString('hex', CHANGE_COUNTER, CHANGE_COUNTER + 4);
  return { stat, header, hasJournal, stamp: `${stat.fileId} ${stat.modifiedMs} ${counter}` };
}

async function readTables(
  root: Transport,
  header: Buffer,
  mostWork: number,
): Promise<Pick<Records, 'folders' | 'work' | 'externals'>> {
  const file = new SqliteFile(root.clone(DATABASE), header);
  if (file.usesLog || !FORMATS.includes(file.userVersion))
    throw new LockkeeperError(
      'unknown-format',
      `${root.shown()} is a Subversion working copy in a format that is not known (${file.userVersion}${file.usesLog ? ', with a write-ahead log' : ''}), so its locks were not read. "svn status" marks a locked folder with L.`,
    );
  const externals = (await file.rows('EXTERNALS')).filter((row) => String(row[5]) === 'dir');
  return {
    folders: (await file.rows('WC_LOCK')).map(([, path]) => String(path)).sort(),
    work: (await file.rows('WORK_QUEUE', mostWork)).flatMap(([, step]) => (Buffer.isBuffer(step) ? [step] : [])),
    externals: externals.map(([, path]) => String(path)),
  };
}

/** Later versions leave only the number 12 in this file. */
async function withoutDatabase(root: Transport): Promise<LockkeeperError> {
  const [start] = (await tolerating(root.readRanges(ENTRIES, [{ offset: 0, length: 2 }]), 'short-read')) ?? [];
  const lost = `${root.shown(CONTROL)} has lost wc.db, so its locks cannot be read. ${START_ANEW}`;
  const old = `${root.shown()} is in a working copy of Subversion 1.6 or older, whose locks are not read. Run "svn upgrade" at its root.`;
  return String(start) === '12' ? new LockkeeperError('damaged', lost) : new LockkeeperError('unknown-format', old);
}
