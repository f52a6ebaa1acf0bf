import { stat } from 'node:fs/promises';
import { readOsLocks } from '../../machine/os-locks';
import { isGone } from '../../machine/pids';
import { thisMachine } from '../../machine/this-machine';
import { Alarm } from '../../support/scheduling';
import { OpenFiles } from './open-files';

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

/** Neither taking an operating-system lock nor the end of a process makes an event. One cheap poll serves every site. */
export class Pulse {
  private readonly exits = new Set<{ readonly pid: number; readonly listener: () => void }>();
  private readonly files = new Set<WatchedFile>();
  /** Some file systems give the table another device than `stat`. A false match costs only a read. */
  private readonly byInode = new Map<string, WatchedFile[]>();
  private readonly alarm = new Alarm(() => void this.poll());
  private readonly lookingUp = new Set<WatchedFile>();
  private readonly openFiles = thisMachine.useOf && new OpenFiles<WatchedFile>(thisMachine.useOf);
  private holders = new Map<WatchedFile, string>();
  private polling = false;

  constructor(
    private readonly everyMs: number,
    private readonly onFailure: (error: unknown) => void,
  ) {}

  watchExit(pid: number, listener: () => void): { dispose(): void } {
    const exit = { pid, listener };
    this.exits.add(exit);
    this.schedule();
    return { dispose: () => (this.exits.delete(exit), this.schedule()) };
  }

  watchOsLock(path: string, listener: () => void): OsLockWatch {
    const file: WatchedFile = { path, listener };
    this.files.add(file);
    this.schedule();
    return {
      lookUp: () => this.lookUp(file),
      dispose: () => {
        this.files.delete(file);
        this.index(file, undefined);
        this.schedule();
      },
    };
  }

  private schedule(): void {
    if (this.files.size + this.exits.size === 0) this.alarm.clear();
    else if (!this.polling) this.alarm.within(this.everyMs);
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
      for (const exit of this.exits) if (isGone(exit.pid) && this.exits.delete(exit)) exit.listener();
      if (this.openFiles) this.openFiles.look(this.files).catch(this.onFailure);
      else this.lookUpOldest();
      const before = this.holders;
      const now = new Map<WatchedFile, string>();
      for (const { inode, pid, exclusive } of this.files.size > 0 ? await readOsLocks('any') : []) {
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
