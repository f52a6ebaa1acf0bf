/** What a machine was running at one moment, as plain data. Each operating system only gathers; nothing here judges. */

/** A bundle with libraries of its own starts its programs through this one, whose name their processes then have. */
export const LOADER = /(^|\/)ld(-[\w.-]+)?\.so[.\d]*$/;

/** A file or directory that a process uses. Its `id` is the same from every container and bind mount, unlike its path. */
export interface UsedFile {
  /** As the process sees it. */
  readonly path: string;
  /** `DEVICE:INODE`, as in `Stat`. Absent where the system did not say. */
  readonly id?: string;
  /** It can neither read nor write it, as with O_PATH. */
  readonly isBareHandle?: boolean;
  /** It is known to be open for reading alone. */
  readonly isReadOnly?: boolean;
}

/** A file that has something mounted on it, where that process runs. The mount hides the file's own id. */
export interface MountPoint {
  readonly path: string;
  readonly folderId?: string;
}

export interface Exported {
  readonly folder: string;
  readonly protocol: 'NFS' | 'SMB';
}

/** What only a process's owner, or an administrator, may see. */
export interface Inside {
  /** The open files and loaded libraries that are of interest. */
  readonly files: readonly UsedFile[];
  /** Of a process of interest. The path leads there from this process, wherever the other one runs. */
  readonly directory?: string;
  /** What to put before an absolute path of that process's, to reach the same file. */
  readonly root?: string;
  /** The variables of interest that it was started with. Absent where they cannot be read. */
  readonly variables?: Readonly<Record<string, string>>;
  /** What its standard input, output and error are, such as `pipe:[81]` or `/dev/null`. */
  readonly streams?: readonly string[];
}

export interface Process {
  readonly pid: number;
  readonly parent: number;
  /** Its process group. An orphan keeps that of the parent that it lost. */
  readonly group?: number;
  /** Comparable with a file's owner. */
  readonly ownerId?: number;
  /** Its program's file name, which the system may have cut short. */
  readonly name: string;
  /** Its program's path, where the system tells it. */
  readonly program?: string;
  /** Where owners have no numbers: whether it runs with the account and rights of the one who looked. */
  readonly isViewers?: boolean;
  /** It is an interpreter under Cygwin or MSYS2, which knows itself by another pid than this one. */
  readonly hasOwnPids?: boolean;
  /** It has handed all its work to a child. */
  readonly onlyLaunches?: boolean;
  /** By the snapshot's clock. It may be a little early, and is never late. */
  readonly startedMs: number;
  /** `ended`: its parent has not yet collected it. */
  readonly state: 'running' | 'suspended' | 'ended';
  /** It waits for another program or for input: it neither computes nor waits for a disk. Absent where that is not shown. */
  readonly isAsleep?: boolean;
  /** One of its threads may be stuck in the kernel, and a look at its memory would then wait too. */
  readonly mayHang?: boolean;
  /** It handles a request to end, but has chosen to ignore Ctrl-C. */
  readonly ignoresInterrupt?: boolean;
  /** Where it runs in a container: its pid there, and which container that is. */
  readonly contained?: { readonly pid: number; readonly pidSpace?: string };
  /** Of a process of interest, and of those that it started. */
  readonly commandLine?: readonly string[];
  /** Those of interest, of the oldest process that has other mounts than ours. */
  readonly mounts?: readonly MountPoint[];
  /** Absent where the system hides it, or where nothing was asked. */
  readonly inside?: Inside;
}

/** We run in a container or the like, and see nothing of the processes around it. */
export interface Enclosure {
  readonly kind: 'container' | 'WSL' | 'Flatpak';
  readonly startedMs?: number;
  /** The unseen processes write the same host name into their locks. */
  readonly sharesHostName: boolean;
}

export interface Snapshot {
  readonly host: string;
  /** When the gathering began. */
  readonly takenMs: number;
  readonly bootedMs?: number;
  readonly processes: readonly Process[];
  /** The account that looked. */
  readonly viewerId?: number;
  /** Names our own set of pids, where a machine can have several. */
  readonly pidSpace?: string;
  readonly enclosure?: Enclosure;
  /** WSL's processes are in no list. They can write to our disks, and have our host name. */
  readonly runsWsl?: boolean;
  /** Containers that have this host's name may run, and their processes are not listed. */
  readonly hidesContainers?: boolean;
  readonly exported?: readonly Exported[];
  /** Other accounts' processes are not even listed. */
  readonly hidesOthers?: boolean;
  /** Command lines were split at spaces, so one argument may have become several. */
  readonly splitsArguments?: boolean;
  /** Why the list of processes may lack some, as a clause. */
  readonly listFailure?: string;
  /** Why their open files and directories may be lacking, as a clause. */
  readonly insideFailure?: string;
}

/** What is worth gathering beyond the list. A process is of interest if its name or one of its files is. */
export interface Interest {
  readonly names: RegExp;
  /** Paths of open files and libraries that make a process of interest. */
  readonly files: RegExp;
  /** Paths that are worth noting, but only of a process that is of interest already. */
  readonly furtherFiles: RegExp;
  readonly variables: readonly string[];
  /** A process that has one of these variables makes its parent of interest, whatever that is called. */
  readonly handedOn?: readonly string[];
  /** A copy of this installed program goes by this name, whatever its file is called. */
  readonly original?: string;
}

export interface Request {
  /** Only this process, with its ancestors and all that it started, at a small part of the cost. */
  readonly pid?: number;
  /** Without it, nothing is looked into, and only `pid`, contained processes and their children have command lines. */
  readonly interest?: Interest;
}

export interface Disk {
  /** `shared`: other machines may write to it. `enclosed`: only our own container can. */
  readonly reach: 'local' | 'shared' | 'enclosed';
  /** A file belongs to the account that made it. */
  readonly recordsOwners: boolean;
}

/** What the system says of one file. */
export interface FileUse {
  /** The other processes that have it open. */
  readonly pids: readonly number[];
  /** It belongs to the account that looked. */
  readonly isViewers?: boolean;
  /** Why some may be lacking, as a clause. */
  readonly failure?: string;
}

/** One operating system. No call fails: what could not be learnt is said in the answer. */
export interface Machine {
  snapshot(request: Request): Promise<Snapshot>;
  diskOf(path: string): Promise<Disk | undefined>;
  /** Where a single file can be mounted on. */
  readonly mountPoints?: () => Promise<ReadonlySet<string>>;
  /** Where it costs next to nothing to ask: whether a process has ended, though its parent has not collected it. */
  readonly isUncollected?: (pid: number) => boolean;
  /** Where a snapshot has no open files, and an open file is itself a lock: on Windows. */
  readonly useOf?: (path: string) => Promise<FileUse>;
}
