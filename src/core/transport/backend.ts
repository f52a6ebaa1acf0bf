import type { Call } from '../support/cancellation';

export type EntryKind = 'file' | 'directory' | 'link' | 'other';

/** From the type bits of a POSIX mode. */
export function kindOfMode(mode: number): EntryKind {
  return ({ 0o04: 'directory', 0o10: 'file', 0o12: 'link' } as const)[(mode >> 12) & 0o17] ?? 'other';
}

export interface Entry {
  readonly name: string;
  /** Absent where a listing gives bare names. */
  readonly kind?: EntryKind;
}

/** Describes a link itself, never its target. A field is absent where the protocol does not give it. */
export interface Stat {
  readonly kind: EntryKind;
  readonly size: number;
  readonly mode?: number;
  readonly modifiedMs?: number;
  readonly createdMs?: number;
  readonly ownerId?: number;
  /** `DEVICE:INODE`, in decimal. */
  readonly fileId?: string;
}

export interface Range {
  readonly offset: number;
  readonly length: number;
}

export interface Capabilities {
  readonly readOnly: boolean;
  readonly listable: boolean;
  /** On this machine's file system. */
  readonly local: boolean;
  /** Local reads block the thread, and callers may do the same. */
  readonly blocking?: boolean;
  /** Many requests share one round trip, so asking ahead of need is nearly free. */
  readonly pipelined: boolean;
  /**
   * A rename may replace a file, or a directory with entries, that has the new name (rclone does). Leave it out only
   * where the server is known to refuse. It may turn false once a connection has shown what the server is.
   */
  readonly renameOverwrites?: boolean;
  /** The server reports a symbolic link as absent, so a lock that is one cannot be seen. */
  readonly hidesLinks?: boolean;
  /** How many bytes are worth reading in one request. */
  readonly recommendedReadSize: number;
}

/**
 * One protocol's file operations, on absolute, unescaped paths that `Transport` has checked.
 * Failures are `LockkeeperError`s. `connection-lost` and `timeout` leave open whether a change was made.
 */
export interface Backend {
  readonly capabilities: Capabilities;
  /** Set where `stat` and `list` answer from a recent listing: the backend that asks the server. */
  readonly live?: Backend;
  /** Fails with `too-large` rather than read more than `maxBytes`. */
  get(path: string, maxBytes: number, call: Call): Promise<Buffer>;
  /** Ranges are never empty. Fails with `short-read` past the end. */
  readRanges(path: string, ranges: readonly Range[], call: Call): Promise<Buffer[]>;
  /** Gives `undefined` only if the path is known to be absent. */
  stat(path: string, call: Call): Promise<Stat | undefined>;
  list(path: string, call: Call): Promise<Entry[]>;
  write(path: string, data: Buffer, mode: number | undefined, call: Call): Promise<void>;
  append(path: string, data: Buffer, call: Call): Promise<void>;
  mkdir(path: string, mode: number | undefined, call: Call): Promise<void>;
  /** Never replaces a directory that has entries. Some servers move `from` into it instead of failing. */
  rename(from: string, to: string, call: Call): Promise<void>;
  /** Renames a file over another in one step. */
  replace(from: string, to: string, call: Call): Promise<void>;
  delete(path: string, call: Call): Promise<void>;
  rmdir(path: string, call: Call): Promise<void>;

  /** Where the server can do it in one request. Otherwise `write` and `replace` are used. */
  writeAtomically?(path: string, data: Buffer, mode: number | undefined, call: Call): Promise<void>;
  /** Where one open file can take all the chunks. Otherwise `write` and `append` are used, which some servers refuse. */
  writeStream?(path: string, chunks: AsyncIterable<Buffer>, mode: number | undefined, call: Call): Promise<void>;
  /** Puts a file's content, or a directory's names, on the disk. */
  flush?(path: string, call: Call): Promise<void>;
  /** Where `rename` of a file is a link and an unlink, between which the name can pass to another file. */
  renameAway?(from: string, to: string, call: Call): Promise<void>;
  /** Where `rename` of a file looks and then moves, between which another file can take the name. */
  renameIfFree?(from: string, to: string, call: Call): Promise<void>;
  readLink?(path: string, call: Call): Promise<string>;
  /** Fails with `already-exists` if the path is taken. */
  makeLink?(path: string, target: string, call: Call): Promise<void>;
  /** The path with links resolved, so that one place has one name. */
  realPath?(path: string, call: Call): Promise<string>;
  /** Every file below a directory, as relative paths, in one request. */
  listFilesBelow?(path: string, call: Call): Promise<string[]>;
}
