/** A working copy's two locks. One cleanup clears every locked folder and the queue, so they are one lock. */
import { access, constants } from 'node:fs/promises';
import { LRUCache } from 'lru-cache';
import type { Holder, Lock, Verdict } from '../locks/lock';
import { unknownBecause } from '../locks/verdicts';
import { OS_LOCK_UNBREAKABLE } from '../machine/os-locks';
import type { Programs } from '../machine/programs';
import { messageOf, succeeds } from '../support/errors';
import { fingerprintOf } from '../support/fingerprint';
import type { Memo } from '../support/memo';
import type { Transport } from '../transport/transport';
import { judgeBusy } from './busy-database';
import { judgeWorkingCopy } from './holders';
import { readRecords, type Records } from './records';
import { findSvn } from './svn';
import { DATABASE, TREE_LOCK } from './working-copy';

type Judged = Verdict & { readonly holder: Holder };

const HARM = '"svn cleanup" damages a working copy while a command works in it.';
const MOST_NAMED = 3;
const JUDGEMENTS = 3;

const isLocked = (records: Records | undefined): records is Records =>
  !!records && (records.folders.length > 0 || records.work.length > 0 || records.isMidChange);

export class WorkingCopyLocks {
  /** By root: the lock as it was last read, and who was seen to hold it at first. */
  private readonly tenures = new LRUCache<string, { stamp: string; fingerprint: string; pid?: number }>({ max: 1000 });

  constructor(readonly programs: Programs) {}

  async read(root: Transport, memo: Memo): Promise<Lock[]> {
    const { records, verdict } = await judge(root, memo);
    const fileId = root.capabilities.local ? records?.stat.fileId : undefined;
    const busy = fileId === undefined ? undefined : await judgeBusy(fileId, verdict?.localPid);
    if (!verdict) this.tenures.delete(root.url);
    if (!records || !verdict) return busy ? [databaseLock(root, busy)] : [];
    const isAtWork = verdict.liveness === 'alive' || verdict.mayBeOpen;
    if (records.folders.length + records.work.length === 0 && (busy || isAtWork))
      return [databaseLock(root, busy ?? verdict)];
    const refusal = await this.refusalOf(root, verdict, !!busy);
    const tree = treeLock(root, records, verdict, this.fingerprintOf(root, records, verdict), refusal);
    return busy ? [tree, databaseLock(root, busy)] : [tree];
  }

  /** Any write may be a new lock, unless the process that was first seen to hold this one still does. */
  private fingerprintOf({ url, path }: Transport, { stamp }: Records, { localPid: pid }: Verdict): string {
    const last = this.tenures.get(url);
    const goesOn = last && (last.stamp === stamp || (pid !== undefined && last.pid === pid));
    const tenure = goesOn ? { ...last, stamp } : { stamp, pid, fingerprint: fingerprintOf(path, stamp) };
    this.tenures.set(url, tenure);
    return tenure.fingerprint;
  }

  private async refusalOf(root: Transport, verdict: Verdict, isBusy: boolean): Promise<string | null> {
    if (verdict.liveness === 'alive') return `${HARM} Let the holder finish, or stop it.`;
    if (verdict.mayBeOpen) return `${HARM} Let the process that may hold it finish, or close that program.`;
    if (isBusy) return 'The database is busy. Let the process that has it finish first.';
    if (!root.capabilities.local) return 'svn cannot be run on a server. Break the lock on that machine.';
    if (!(await succeeds(access(root.shown(DATABASE), constants.W_OK))))
      return 'You may not write to this working copy. Break the lock from the account that owns it.';
    return findSvn(this.programs).then(() => null, messageOf);
  }
}

/** A holder that let go and ended before the processes were listed would look dead, so the database is read again. */
async function judge(root: Transport, memo: Memo): Promise<{ records?: Records; verdict?: Judged }> {
  let records = await readRecords(root);
  for (let count = 1; isLocked(records); count++) {
    const verdict = await judgeWorkingCopy(root, records.stat, memo);
    const again = verdict.liveness === 'alive' ? records : await readRecords(root);
    if (isLocked(again) && again.stamp === records.stamp) return { records: again, verdict };
    if (isLocked(again) && count === JUDGEMENTS) {
      const doubt = verdict.mayBeOpen ? verdict : unknownBecause('Something keeps writing to the database.');
      return { records: again, verdict: { ...doubt, mayBeOpen: true, holder: verdict.holder } };
    }
    records = again;
  }
  return { records };
}

const common = ({ url }: Transport) =>
  ({ system: 'subversion', state: 'held', record: 'none', root: url, repository: url }) as const;

function treeLock(
  root: Transport,
  records: Records,
  verdict: Judged,
  fingerprint: string,
  refusal: string | null,
): Lock {
  const { folders } = records;
  const more = folders.length > MOST_NAMED ? ` and ${folders.length - MOST_NAMED} more` : '';
  const name = folders.length === 0 || folders.includes('') ? null : folders.slice(0, MOST_NAMED).join(', ') + more;
  // A command that runs has work in its queue all the time.
  const isUnfinished = records.work.length > 0 && verdict.liveness !== 'alive';
  return {
    ...common(root),
    ...verdict,
    kind: 'tree',
    url: root.urlOf(TREE_LOCK),
    label: isUnfinished ? 'unfinished-work lock' : 'working-copy lock',
    name,
    fingerprint,
    breakable: refusal === null,
    unbreakableReason: refusal,
    blocks: isUnfinished
      ? 'svn commands that change anything in this working copy, since a command left unfinished work in its queue.'
      : `svn commands that change ${name ?? 'this working copy'}, such as update and commit.`,
    breakEffect: `Breaking runs "svn cleanup", which ${isUnfinished ? 'finishes the queued work and ' : ''}keeps your changes.`,
  };
}

function databaseLock(root: Transport, verdict: Judged): Lock {
  return {
    ...common(root),
    ...verdict,
    kind: 'database',
    url: root.urlOf(DATABASE),
    name: null,
    fingerprint: fingerprintOf(root.path, `database ${verdict.holder.pid}`),
    breakable: false,
    unbreakableReason: `${OS_LOCK_UNBREAKABLE} Never delete wc.db.`,
    blocks: 'svn commands in this working copy. They wait ten seconds for its busy database, and then fail.',
  };
}
