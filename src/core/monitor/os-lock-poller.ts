import { stat } from 'node:fs/promises';
import { readOsLocks } from '../locks/os-locks';
import { Alarm } from './scheduling';

/** A file can be replaced without an event, so each poll looks up a few again. */
const LOOKUPS_PER_POLL = 2;

export interface OsLockWatch {
  /** Finds which file has the path now. */
  lookUp(): Promise<void>;
  dispose(): void;
}

interface WatchedFile {
  readonly path: string;
  readonly listener: () => void;
  inode?: string;
}

/** Taking an operating-system lock makes no event, so one poll of the system's table serves every site. */
export class OsLockPoller {
  private readonly files = new Set<WatchedFile>();
  /** Some file systems give the table another device than `stat`. A false match costs only a read. */
  private readonly byInode = new Map<string, WatchedFile[]>();
  private readonly alarm = new Alarm(() => void this.poll());
  private readonly lookingUp = new Set<WatchedFile>();
  private holders = new Map<WatchedFile, string>();
  private polling = false;

  constructor(
    private readonly everyMs: number,
    private readonly onFailure: (error: unknown) => void,
  ) {}

  watch(path: string, listener: () => void): OsLockWatch {
    const file: WatchedFile = { path, listener };
    this.files.add(file);
    this.schedule();
    return {
      lookUp: () => this.lookUp(file),
      dispose: () => {
        this.files.delete(file);
        this.index(file, undefined);
        if (this.files.size === 0) this.alarm.clear();
      },
    };
  }

  private schedule(): void {
    if (process.platform === 'linux' && this.files.size > 0 && !this.polling) this.alarm.within(this.everyMs);
  }

  private async lookUp(file: WatchedFile): Promise<void> {
    const stats = await stat(file.path).catch(() => undefined);
    if (this.files.has(file)) this.index(file, stats?.ino.toString());
  }

  private index(file: WatchedFile, inode: string | undefined): void {
    if (file.inode === inode) return;
    if (file.inode !== undefined) {
      const others = this.byInode.get(file.inode)?.filter((other) => other !== file) ?? [];
      if (others.length > 0) this.byInode.set(file.inode, others);
      else this.byInode.delete(file.inode);
    }
    file.inode = inode;
    if (inode !== undefined) this.byInode.set(inode, [...(this.byInode.get(inode) ?? []), file]);
  }

  private async poll(): Promise<void> {
    this.polling = true;
    try {
      this.lookUpOldest();
      const before = this.holders;
      const now = new Map<WatchedFile, string>();
      for (const { inode, pid, exclusive } of await readOsLocks('any')) {
        for (const file of this.byInode.get(inode) ?? []) now.set(file, `${now.get(file) ?? ''} ${pid}:${exclusive}`);
      }
      this.holders = now;
      for (const file of new Set([...before.keys(), ...now.keys()])) {
        if (before.get(file) !== now.get(file) && this.files.has(file)) file.listener();
      }
    } catch (error) {
      this.onFailure(error);
    }
    this.polling = false;
    this.schedule();
  }

  private lookUpOldest(): void {
    const oldest: WatchedFile[] = [];
    for (const file of this.files) if (oldest.push(file) === LOOKUPS_PER_POLL) break;
    for (const file of oldest) {
      this.files.delete(file);
      this.files.add(file);
      // Look-ups on a disk that hangs would otherwise take every thread.
      if (this.lookingUp.size >= LOOKUPS_PER_POLL || this.lookingUp.has(file)) continue;
      this.lookingUp.add(file);
      void this.lookUp(file).finally(() => this.lookingUp.delete(file));
    }
  }
}
