import { stat } from 'node:fs/promises';
import { readOsLocks } from '../os-locks';
import { isGone } from '../pids';
import { thisMachine } from '../this-machine';
import type { Subscription } from '../../support/emitter';
import { Alarm } from '../../support/scheduling';
import { Turns, type AskedFile } from './turns';

export interface OsLockWatch extends Subscription {
  /** Finds which file has the path now. */
  lookUp(): Promise<void>;
}

const { isUncollected, useOf } = thisMachine;
const hasEnded = (pid: number): boolean => isGone(pid) || !!isUncollected?.(pid);
/** Some file systems give the table of locks another device than `stat`. A false match costs only a read. */
const inodeOf = async (path: string): Promise<string> => `${(await stat(path).catch(() => undefined))?.ino ?? ''}`;

/** Neither taking an operating-system lock nor the end of a process makes an event. One cheap poll serves every site. */
export class Pulse {
  private readonly exits = new Set<{ readonly pid: number; readonly listener: () => void }>();
  private readonly files = new Set<AskedFile & { holders?: string }>();
  /** Windows has no table, and tells who has a file open. Elsewhere this finds a file that was replaced with no event. */
  private readonly turns = new Turns(useOf ? async (path) => (await useOf(path)).pids.join() : inodeOf);
  private readonly alarm = new Alarm(() => void this.poll());
  private polling = false;

  constructor(
    private readonly everyMs: number,
    private readonly onFailure: (error: unknown) => void,
  ) {}

  watchExit(pid: number, listener: () => void): Subscription {
    return this.enter(this.exits, { pid, listener });
  }

  watchOsLock(path: string, listener: () => void): OsLockWatch {
    const file: AskedFile = { path, listener };
    const lookUp = async (): Promise<void> => {
      if (!useOf) file.answer = await inodeOf(path);
    };
    return { ...this.enter(this.files, file), lookUp };
  }

  private enter<Entry>(entries: Set<Entry>, entry: Entry): Subscription {
    entries.add(entry);
    this.schedule();
    return { dispose: () => (entries.delete(entry), this.schedule()) };
  }

  private schedule(): void {
    if (this.files.size + this.exits.size === 0) this.alarm.clear();
    else if (!this.polling) this.alarm.within(this.everyMs);
  }

  private async poll(): Promise<void> {
    this.polling = true;
    try {
      for (const exit of this.exits) if (hasEnded(exit.pid) && this.exits.delete(exit)) exit.listener();
      if (this.files.size > 0) await this.pollFiles();
    } catch (error) {
      this.onFailure(error);
    }
    this.polling = false;
    this.schedule();
  }

  private async pollFiles(): Promise<void> {
    this.turns.look(this.files).catch(this.onFailure);
    const byInode = new Map<string | undefined, string>();
    for (const { inode, pid, exclusive } of await readOsLocks('any'))
      byInode.set(inode, `${byInode.get(inode) ?? ''} ${pid}:${exclusive}`);
    for (const file of this.files) {
      const before = file.holders;
      file.holders = byInode.get(file.answer);
      if (file.holders !== before) file.listener();
    }
  }
}
