/** Judges a lock that names no holder, which is then sought among this machine's processes. */
import { stat as statLocal } from 'node:fs/promises';
import { hostname } from 'node:os';
import { basename, dirname, parse } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { isGone } from '../machine/pids';
import type { Interest, Snapshot } from '../machine/snapshot';
import { thisMachine } from '../machine/this-machine';
import { nativePath } from '../support/location';
import type { Memo } from '../support/memo';
import type { Stat } from '../transport/backend';
import type { Transport } from '../transport/transport';
import { acrossBorder } from './across-border';
import type { RoleOf } from './activity';
import { SERVER_DEVICES, SERVER_NAMES } from './file-servers';
import { judgeUnnamed, type SharedFile, type Suspect, type Unnamed } from './judge';
import type { Holder, Verdict } from './lock';
import { ownerOf, whenMade } from './lock-file';
import { Snapshots, unknownBecause, verdictOf } from './verdicts';

/** How one system's programs are told among the processes. */
export interface Inquiry {
  /** From `interestIn`. */
  readonly interest: Interest;
  readonly roleOf?: RoleOf;
  readonly shared?: SharedFile;
  /** Those that its rules cannot clear. One that has the file open is found without them. */
  suspects(snapshot: Snapshot): Promise<Suspect[]>;
}

/** The lock itself or, where a lock is not a file, one that its holder keeps open. */
export interface Trace {
  readonly target: Transport;
  readonly stat: Stat;
  /** From a note beside the lock. */
  readonly notedPid?: number;
}

/** A command that meets a taken lock soon ends, and is then no longer in doubt. */
const PASSING = { ageMs: 1000, waitMs: 250 };

/** The pid last seen alive at each lock. Looking at it first spares a walk through every process. */
const lastHolders = new LRUCache<string, number>({ max: 1000 });

export const anyOf = (...patterns: RegExp[]): RegExp => new RegExp(patterns.map(({ source }) => source).join('|'), 'i');

/** Adds what the judge needs to see for any system. */
export function interestIn(own: Interest): Interest {
  return { ...own, names: anyOf(own.names, SERVER_NAMES), files: anyOf(own.files, SERVER_DEVICES) };
}

export async function judgeUnrecorded(
  { target, stat, notedPid }: Trace,
  inquiry: Inquiry,
  memo: Memo,
): Promise<Verdict & { holder: Holder }> {
  const madeMs = whenMade(target, stat);
  const since = madeMs === undefined ? null : new Date(madeMs).toISOString();
  const holder = { user: await ownerOf(target, stat), host: null, pid: notedPid ?? null, since };
  if (!target.capabilities.local)
    return {
      ...unknownBecause("The lock records no holder, and the server's processes cannot be seen from here."),
      holder,
    };
  const path = nativePath(target.location.host, target.path);
  const verdict = await judgeHere(
    { ...stat, path, madeMs, notedPid, shared: inquiry.shared, use: await thisMachine.useOf?.(path) },
    inquiry,
    memo,
  );
  const pid = verdict.localPid;
  if (pid === undefined) lastHolders.delete(path);
  else lastHolders.set(path, pid);
  return { ...verdict, holder: pid === undefined ? holder : { ...holder, host: hostname(), pid } };
}

async function judgeHere(file: Unnamed, inquiry: Inquiry, memo: Memo): Promise<Verdict> {
  const { interest, roleOf } = inquiry;
  const { path, madeMs = Infinity } = file;
  async function hear(snapshot: Snapshot, lock: Unnamed): Promise<{ verdict: Verdict; isPassing: boolean }> {
    const suspects = await inquiry.suspects(snapshot);
    const hasMounts = snapshot.processes.some(({ mounts }) => mounts);
    const folder = hasMounts ? await statLocal(dirname(path)).catch(() => undefined) : undefined;
    const here = judgeUnnamed({ ...lock, folderId: folder && `${folder.dev}:${folder.ino}` }, snapshot, suspects);
    const sought = { ...lock, name: basename(path), suspects: (there: Snapshot) => inquiry.suspects(there) };
    const judgement = await acrossBorder(here, sought, snapshot, memo);
    const inDoubt = [
      ...suspects.map(({ process }) => process),
      ...(here.mayBeOpen && here.doubted ? [here.doubted] : []),
    ];
    const isPassing =
      here.liveness !== 'dead' &&
      !judgement.process &&
      inDoubt.some(({ startedMs }) => snapshot.takenMs - startedMs < PASSING.ageMs);
    const pid = judgement.process?.pid;
    // A snapshot without open files did not know that an opener would be of interest.
    const closer = lock.use && pid && !judgement.process?.commandLine && (await thisMachine.snapshot({ pid }));
    const process = (closer && closer.processes.find((each) => each.pid === pid)) || judgement.process;
    return { verdict: verdictOf({ ...judgement, process }, closer || snapshot, roleOf), isPassing };
  }

  const pid = lastHolders.get(path);
  if (pid !== undefined && !isGone(pid)) {
    const { verdict } = await hear(await thisMachine.snapshot({ pid, interest }), file);
    if (verdict.localPid === pid) return verdict;
  }
  const snapshots = await Snapshots.of(memo, interest);
  const [disk, snapshot] = await Promise.all([
    memo.once(`disk ${parse(path).root} ${file.fileId?.split(':')[0] ?? path}`, () =>
      thisMachine.diskOf(dirname(path)),
    ),
    snapshots.after(madeMs),
  ]);
  const first = await hear(snapshot, { ...file, disk });
  if (!first.isPassing) return first.verdict;
  await memo.once('a later snapshot', () => delay(PASSING.waitMs).then(() => snapshots.after(Infinity)));
  return (await hear(await snapshots.after(madeMs), { ...file, disk })).verdict;
}
