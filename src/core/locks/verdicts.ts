/** Gets the judge a snapshot of this machine that is recent enough, at the least cost. */
import { hostname } from 'node:os';
import { isGone } from '../machine/pids';
import type { Interest, Snapshot } from '../machine/snapshot';
import { thisMachine } from '../machine/this-machine';
import { accountName, isThisHost, nameOfUser } from '../machine/user';
import { nativePath } from '../support/location';
import { Memo } from '../support/memo';
import type { Transport } from '../transport/transport';
import { acrossBorder } from './across-border';
import { describeActivity, type RoleOf } from './activity';
import { judgeRecordAlone, judgeRecorded, type Judgement, type Recorded } from './judge';
import type { Holder, Verdict } from './lock';
import { judgeOnServer } from './server-verdicts';

/** A disk's stamps can be this much behind the clock. FAT's are in steps of two seconds. */
const stampSlackMs = (madeMs: number): number => (madeMs % 10 === 0 ? 2000 : 20);

export function unknownBecause(reason: string): Verdict {
  return { liveness: 'unknown', reason, commandLine: null };
}

export function verdictOf(
  { liveness, reason, process, doubted, mayBeOpen }: Judgement,
  snapshot: Snapshot,
  roleOf?: RoleOf,
): Verdict {
  return {
    liveness,
    reason,
    commandLine: null,
    ...(process && { ...describeActivity(process, snapshot, roleOf), localPid: process.pid }),
    ...(doubted && { doubtedPid: doubted.pid }),
    ...(mayBeOpen && { mayBeOpen }),
  };
}

/** The snapshots of one pass. There is one, unless a lock turns out to be newer than it and so its holder may be. */
export class Snapshots {
  private latest: { startedAt: number; takenMs: number; snapshot: Promise<Snapshot> } | undefined;

  constructor(private readonly interest: Interest | undefined) {}

  static of(memo: Memo, interest?: Interest): Promise<Snapshots> {
    return memo.once(`snapshots ${interest?.names.source}`, () => Promise.resolve(new Snapshots(interest)));
  }

  /** One that was begun after the lock was made, or else after this call. */
  async after(madeMs: number): Promise<Snapshot> {
    const asked = performance.now();
    for (;;) {
      const { latest } = this;
      const clockWasStepped =
        latest && Math.abs(Date.now() - latest.takenMs - (performance.now() - latest.startedAt)) > 100;
      if (latest && (latest.startedAt >= asked || (madeMs + stampSlackMs(madeMs) < latest.takenMs && !clockWasStepped)))
        return latest.snapshot;
      // Those who ask meanwhile share the next one.
      await latest?.snapshot;
      if (this.latest === latest)
        this.latest = {
          startedAt: performance.now(),
          takenMs: Date.now(),
          snapshot: thisMachine.snapshot({ interest: this.interest }),
        };
    }
  }
}

/** Judges a holder that a lock records. `at` is the lock, or a folder that has it. */
export async function judgeHolder(
  holder: Holder,
  { memo = new Memo(), at, ...rest }: Omit<Recorded, 'holder' | 'storage'> & { memo?: Memo; at?: Transport } = {},
): Promise<Verdict> {
  const here = await judgeHere({ holder, ...rest }, memo, at);
  const isOurName = judgeRecordAlone(holder, isThisHost) === undefined;
  const there = at && here.liveness !== 'alive' && (await judgeOnServer({ holder, ...rest }, at, memo));
  // Where the server and this machine have one name, the holder may be on either.
  return !there || (isOurName && there.liveness === 'dead') ? here : there;
}

async function judgeHere({ holder, ...rest }: Recorded, memo: Memo, at: Transport | undefined): Promise<Verdict> {
  const settled = judgeRecordAlone(holder, isThisHost);
  if (settled) return unknownBecause(settled.reason);
  const path = at?.capabilities.local ? nativePath(at.location.host, at.path) : undefined;
  const storage = path && process.platform === 'win32' ? { disk: await thisMachine.diskOf(path) } : undefined;
  const [lock, pid] = [{ holder, storage, ...rest }, holder.pid ?? 0];
  const exists = !isGone(pid);
  const near = exists ? await thisMachine.snapshot({ pid }) : undefined;
  const first = near && judgeRecorded(lock, near);
  if (near && first?.liveness === 'alive') return verdictOf(first, near);

  // The pid itself has just been looked at, so the pass's snapshot serves only to find it in a container.
  const shared = await (
    await Snapshots.of(memo)
  ).after(holder.since === null ? Infinity : Date.parse(holder.since) + 1000);
  const own = near?.processes.filter((each) => each.pid === pid) ?? [];
  const snapshot = {
    ...shared,
    processes: [...own, ...shared.processes.filter((each) => each.pid !== pid)],
    // The system's own "no such process" needs no list, unless that must show whether WSL runs.
    listFailure: exists || storage ? (near?.listFailure ?? shared.listFailure) : undefined,
  };
  const judgement = judgeRecorded(lock, snapshot);
  if (judgement.liveness === 'dead' && own.length === 0 && !isGone(pid))
    return unknownBecause(`Process ${pid} exists, but this system does not show when it started.`);
  // A lock that names our set of pids was taken on this side.
  if (rest.pidSpace !== undefined) return verdictOf(judgement, snapshot);
  const madeMs = holder.since === null ? undefined : Date.parse(holder.since);
  return verdictOf(await acrossBorder(judgement, { ...storage, madeMs, pid, path }, snapshot, memo), snapshot);
}

/** For the holder of an operating-system lock, which ends with its process. */
export async function judgeRunning(pid: number, reason: string): Promise<Verdict & { holder: Holder }> {
  const snapshot = pid > 0 ? await thisMachine.snapshot({ pid }) : undefined;
  const process = snapshot?.processes.find((each) => each.pid === pid);
  const user = process?.isViewers
    ? accountName()
    : process?.ownerId === undefined
      ? null
      : await nameOfUser(process.ownerId);
  const holder = { user, host: hostname(), pid: pid > 0 ? pid : null, since: null };
  return {
    liveness: 'alive',
    reason,
    commandLine: null,
    ...(snapshot && process && { ...describeActivity(process, snapshot), localPid: pid }),
    holder,
  };
}
