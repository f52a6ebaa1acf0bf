/**
 * The one judge, for every version-control system and operating system. It reads nothing.
 *
 * `dead` needs every look-up that matters to have succeeded, and no process that could be the holder. `alive` needs a
 * process that could have taken this very lock. All else is `unknown`, with the reason.
 */
import { isDockersMachine } from '../machine/border/docker';
import { isValidPid } from '../machine/pids';
import type { Disk, FileUse, Process, Snapshot, UsedFile } from '../machine/snapshot';
import { printable } from '../support/safe-text';
import { blindSpot, isFromBeforeBoot } from './blind-spots';
import { isHiddenSession, servesFiles, sharedOut, sharesFolder } from './file-servers';
import type { Holder, Liveness } from './lock';

export interface Judgement {
  readonly liveness: Liveness;
  /** A whole sentence. */
  readonly reason: string;
  /** The holder, if it is alive. */
  readonly process?: Process;
  /** The process that keeps it from being `dead`, where there is one. */
  readonly doubted?: Process;
  /** As in `Verdict`. */
  readonly mayBeOpen?: boolean;
}

/** A lock that names its holder. */
export interface Recorded {
  readonly holder: Holder;
  /** The users whose vanished process counts as dead. Absent where locks record no user. */
  readonly ownNames?: readonly string[];
  /** The set of pids that the recorded one is from, where the lock says. */
  readonly pidSpace?: string;
  /** Matches the name or an argument of any program that takes such locks. */
  readonly programs?: RegExp;
  /** On Windows, where a host name does not tell this machine from WSL: the lock's disk, if it could be learnt. */
  readonly storage?: { readonly disk?: Disk };
}

/** Why a process has a file open, as far as it shows. */
export type Purpose = 'writes' | 'reads' | 'unclear';

/** A file that has a lock in it, and that readers open too. To have it open is then not yet to hold the lock. */
export interface SharedFile {
  /** Such as `the database`. */
  readonly name: string;
  readonly purposeOf: (opener: Process) => Purpose;
}

/** A lock that is only a file. */
export interface Unnamed {
  readonly path: string;
  readonly fileId?: string;
  readonly folderId?: string;
  readonly modifiedMs?: number;
  readonly ownerId?: number;
  readonly madeMs?: number;
  readonly disk?: Disk;
  readonly use?: FileUse;
  /** From a note beside the lock, which does not say on which machine or in which container. */
  readonly notedPid?: number;
  readonly shared?: SharedFile;
}

/** A process that the lock's own system cannot rule out. */
export interface Suspect {
  readonly process: Process;
  /** `certain`: it shows that it has the lock. `able`: it works here and takes such locks. `doubtful`: it cannot be seen whether it does. */
  readonly strength: 'certain' | 'able' | 'doubtful';
  /** Completes "It …". */
  readonly why: string;
  /** Only its name is against it, and programs of that name rarely take such locks. */
  readonly isFarFetched?: boolean;
  /** Nothing shows that it works here, so its account can clear it. */
  readonly isUnplaced?: boolean;
  /** Of a shared file: it is a program that writes such files, and what it has open is hidden. */
  readonly mayHaveItOpen?: boolean;
}

/** Files are stamped from a coarser clock than processes. */
const STAMP_SLACK_MS = 20;
/** A recorded time is cut to whole seconds. */
const RECORD_SLACK_MS = 1000;

const HIDDEN_CLIENT = 'a virtual machine or another computer, whose programs cannot be seen';

const unknown = (reason: string, doubted?: Process): Judgement => ({ liveness: 'unknown', reason, doubted });
const dead = (reason: string): Judgement => ({ liveness: 'dead', reason });
const alive = (process: Process, reason: string): Judgement => ({ liveness: 'alive', reason, process });
const named = ({ pid, name }: Process): string => `${pid} (${printable(name, 60)})`;
const running = ({ processes }: Snapshot): Process[] => processes.filter(({ state }) => state !== 'ended');

/** What the record alone settles, so that no snapshot need be taken. */
export function judgeRecordAlone({ host, pid }: Holder, isThisHost: (host: string) => boolean): Judgement | undefined {
  if (host === null) return unknown('The lock does not say which machine took it.');
  if (host === 'localhost') return unknown('The lock names its machine "localhost", which could be any machine.');
  if (!isThisHost(host))
    return unknown(`It was taken on another machine (${host}), whose processes cannot be seen from here.`);
  return pid === null || !isValidPid(pid) ? unknown('The lock does not say which process took it.') : undefined;
}

export function judgeRecorded(lock: Recorded, snapshot: Snapshot, machine = 'this machine'): Judgement {
  const { holder, ownNames, pidSpace } = lock;
  const { pid, user, host } = holder;
  const settled = judgeRecordAlone(holder, (name) => name.toLowerCase() === snapshot.host.toLowerCase());
  if (settled) return settled;
  if (snapshot.listFailure) return unknown(`It was taken by process ${pid}, but ${snapshot.listFailure}.`);
  const isOlder = ({ startedMs }: Process): boolean =>
    holder.since !== null && startedMs < Date.parse(holder.since) + RECORD_SLACK_MS;
  const contained = running(snapshot).filter((each) => each.contained?.pid === pid);
  if (pidSpace !== undefined && pidSpace !== snapshot.pidSpace) {
    const there = contained.find((each) => each.contained?.pidSpace === pidSpace && isOlder(each));
    return there
      ? alive(there, `Process ${pid} of a container is running on ${machine}, as process ${there.pid}.`)
      : unknown(
          'It was taken in another pid namespace, such as a container, where pids mean other processes than here.',
        );
  }

  const found = running(snapshot).find((each) => each.pid === pid);
  const twin = pidSpace === undefined ? contained.find(isOlder) : undefined;
  if (found && servesFiles(found))
    return unknown(
      `It was taken through the server ${named(found)}, for a client that may or may not still run.`,
      found,
    );
  if (found && lock.programs && ![found.name, ...(found.commandLine ?? [])].some((word) => lock.programs?.test(word)))
    return unknown(
      `Process ${named(found)} is not a program that takes such locks. The pid has been reused, or is from a container.`,
      twin,
    );
  const emulated = running(snapshot).find((each) => each.hasOwnPids);
  if (emulated && (!found || found.hasOwnPids !== false))
    return unknown(
      `Process ${named(emulated)} runs under Cygwin or MSYS2, which has pids of its own, and may be the holder.`,
      emulated,
    );
  if (found && isOlder(found)) return alive(found, `Process ${pid} is running on ${machine}.`);
  if (found && holder.since === null)
    return unknown(
      `Process ${pid} runs on ${machine}, but the lock has no time, so the pid may have been reused.`,
      found,
    );
  // A step of the clock can make the holder seem younger than its lock, so its age alone does not clear it.
  if (found)
    return unknown(`Process ${pid} started after the lock was taken, so the pid has probably been reused.`, found);
  if (pidSpace === undefined) {
    if (twin) return unknown(`Process ${named(twin)} has the pid ${pid} in a container, and may be the holder.`, twin);
    if (snapshot.hidesContainers)
      return unknown(
        `No process ${pid} runs on ${machine} itself, but it has containers with its name, where one may.`,
      );
    if (snapshot.enclosure?.sharesHostName && snapshot.enclosure.kind !== 'WSL')
      return unknown(
        `No process ${pid} is visible, but ${machine} is a ${snapshot.enclosure.kind} environment with its host's name, and the host's processes cannot be seen.`,
      );
  }
  if (ownNames && (user === null || !ownNames.includes(user)))
    return unknown(
      `No process ${pid} runs on ${machine}, but the lock is not under your name, so it may come from another machine also called ${host}.`,
    );
  const madeMs = holder.since === null ? undefined : Date.parse(holder.since);
  const doubt = lock.storage && blindSpot({ ...lock.storage, madeMs }, snapshot);
  return doubt
    ? unknown(`No process ${pid} runs on ${machine}, but ${doubt}.`)
    : dead(`Process ${pid} no longer runs on ${machine}.`);
}

export function judgeUnnamed(lock: Unnamed, snapshot: Snapshot, all: readonly Suspect[]): Judgement {
  const { madeMs = Infinity, notedPid, shared } = lock;
  const file = shared?.name ?? 'the lock file';
  const isNoted = ({ pid, contained }: Process): boolean =>
    pid === notedPid || (!!contained && contained.pid === notedPid);
  const isOlder = ({ startedMs }: Process): boolean => startedMs <= madeMs + STAMP_SLACK_MS;
  // A command that hands its work to another is the older of the two.
  const suspects = all
    .filter(({ process, strength }) => notedPid === undefined || isNoted(process) || strength === 'certain')
    .sort((one, other) => other.process.startedMs - one.process.startedMs || other.process.pid - one.process.pid);

  // A service or the system itself opens files for others: for a virus scanner, an index or another machine.
  const users = lock.use ? running(snapshot).filter(({ pid }) => lock.use?.pids.includes(pid)) : [];
  const notable = running(snapshot).filter(({ commandLine, inside }) => commandLine ?? inside?.files.length ?? true);
  const servers = notable.filter(servesFiles);
  const counts = ({ isBareHandle, isReadOnly }: UsedFile): boolean => !isBareHandle && !(shared && isReadOnly);
  const opening = [
    ...notable.filter((each) => filesOn(each, lock).some(counts)),
    ...users.filter((each) => each.isViewers !== false || suspects.some(({ process }) => process === each)),
  ].filter((each) => !servesFiles(each));
  // Of several writers, the first to come has the lock.
  const openers = shared
    ? opening
        .filter((each) => shared.purposeOf(each) === 'writes' && isOlder(each))
        .sort((one, other) => one.startedMs - other.startedMs)
    : opening;
  const holder =
    suspects.find(({ process }) => openers.includes(process)) ??
    suspects.find(({ strength, process }) => strength === 'certain' || (strength === 'able' && isNoted(process))) ??
    suspects.find(({ strength, process }) => strength === 'able' && isOlder(process) && openers.length === 0);
  const process = holder?.process ?? openers[0];
  if (process) {
    const why = openers.includes(process)
      ? `has ${file} open`
      : isNoted(process)
        ? 'is named beside the lock'
        : holder?.why;
    return alive(process, `Process ${process.pid} is the likely holder: it ${why}.`);
  }

  const sandbox = notable.find((each) => hasMountOn(each, lock));
  if (sandbox)
    return alive(
      sandbox,
      `Process ${sandbox.pid} is the likely holder: it is in a sandbox that has a mount on the lock file.`,
    );

  // What Docker Desktop's machine hides is looked into, by `acrossBorder`.
  const hiding = servers.filter((each) => !isDockersMachine(each, snapshot.processes));
  const serving = hiding.find((each) => users.includes(each) || filesOn(each, lock).length > 0);
  const atWork = (reason: string, doubted?: Process): Judgement => ({
    ...unknown(reason, doubted),
    ...(shared && { mayBeOpen: true }),
  });
  if (serving) return atWork(`Process ${named(serving)} has ${file} open for ${HIDDEN_CLIENT}.`, serving);
  const onlookers = [...opening, ...users];
  const cleared = [...servers, ...onlookers.filter((each) => shared?.purposeOf(each) === 'reads')];
  const user = [...opening.map(({ pid }) => pid), ...(lock.use?.pids ?? [])].find(
    (pid) => !cleared.some((each) => each.pid === pid),
  );
  const reader = onlookers.find(({ pid }) => pid === user);
  if (user !== undefined)
    return atWork(
      `Process ${reader ? named(reader) : user} has ${file} open. It may be the holder, or only be reading it.`,
      reader,
    );
  // Where the system names those who have the file open, none is hidden.
  const knowsOpeners = !!lock.use && !lock.use.failure;
  const hidden = suspects.find(
    ({ mayHaveItOpen }) => mayHaveItOpen && !knowsOpeners && !isFromBeforeBoot(lock, snapshot),
  );
  if (hidden) return atWork(`Process ${named(hidden.process)} may be the holder: it ${hidden.why}.`, hidden.process);

  const none = 'No process that could hold it is visible on this machine';
  const able = suspects.find(({ strength }) => strength === 'able');
  if (able)
    return unknown(
      `Process ${named(able.process)} ${able.why}. It seems younger than the lock, as a holder would after a step of the clock.`,
      able.process,
    );
  const failure = snapshot.listFailure ?? snapshot.insideFailure ?? lock.use?.failure;
  if (failure) return unknown(`${none}, but ${failure}.`);
  // A share gives a file to the account that serves it, whoever asked for it.
  const owning = servers.filter((each) => each.ownerId !== undefined && each.ownerId === lock.ownerId);
  const isCleared = (suspect: Suspect): boolean =>
    suspect.process.inside
      ? !!suspect.isUnplaced && !mayOwn(suspect, lock)
      : owning.length === 0 && !mayOwn(suspect, lock);
  const isOld = isFromBeforeBoot(lock, snapshot);
  const doubtful = isOld ? undefined : suspects.find((suspect) => !suspect.mayHaveItOpen && !isCleared(suspect));
  if (doubtful)
    return unknown(`Process ${named(doubtful.process)} may be the holder: it ${doubtful.why}.`, doubtful.process);
  const sharing = hiding.find(
    (each) => sharesFolder(each, lock.path) || (isHiddenSession(each) && owning.includes(each)),
  );
  if (sharing && !isOld)
    return unknown(`${none}, but process ${named(sharing)} may serve this folder to ${HIDDEN_CLIENT}.`, sharing);
  const doubt = sharedOut(lock, snapshot) ?? blindSpot(lock, snapshot);
  return doubt ? unknown(`${none}, but ${doubt}.`) : dead(`${none}.`);
}

const nameOf = (path: string): string => path.slice(path.lastIndexOf('/'));

/** Some systems give one disk two device numbers, so the same inode under the same name is enough. */
function filesOn({ inside }: Process, lock: Unnamed): UsedFile[] {
  const inode = lock.fileId?.slice(lock.fileId.indexOf(':'));
  if (!inode || !inside) return [];
  return inside.files.filter(
    ({ id, path }) => id === lock.fileId || (id?.endsWith(inode) && nameOf(path) === nameOf(lock.path) && !inside.root),
  );
}

function hasMountOn({ mounts = [] }: Process, lock: Unnamed): boolean {
  return mounts.some(({ path, folderId }) =>
    folderId === undefined ? path === lock.path : folderId === lock.folderId && nameOf(path) === nameOf(lock.path),
  );
}

function mayOwn({ process, isFarFetched }: Suspect, { ownerId, disk, use }: Unnamed): boolean {
  if (isFarFetched && use?.isViewers && process.isViewers === false) return false;
  const accountId = process.ownerId;
  return !disk?.recordsOwners || ownerId === undefined || accountId === undefined || accountId === ownerId;
}
