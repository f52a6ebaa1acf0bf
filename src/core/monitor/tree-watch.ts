import { lstat, opendir } from 'node:fs/promises';
import { join } from 'node:path';
import { systemCodeOf } from '../errors';
import { limits } from '../limits';
import type { DirectoryWatchers, Watch, WatchListener } from './directory-watchers';

/** Beyond this many new names, one listing is cheaper than asking about each. */
const MANY_NAMES = 200;
const BATCH_MS = 50;

/** A directory and all below it, at one watcher a directory. Node's own recursion on Linux takes one a file. */
export class TreeWatch implements Watch {
  private readonly own: Watch;
  private readonly children = new Map<string, TreeWatch>();
  private pending: Set<string> | 'all' = 'all';
  private timer: NodeJS.Timeout | undefined;
  private unlisted = false;
  private disposed = false;

  constructor(
    private readonly watchers: DirectoryWatchers,
    private readonly path: string,
    private readonly listener: WatchListener,
    private readonly depth = 0,
  ) {
    this.own = watchers.watch(path, (name, moved) => {
      listener(name, moved);
      if (moved && !name?.endsWith('.lock')) this.note(name);
    });
    this.schedule(0);
  }

  get failed(): boolean {
    return this.unlisted || this.own.failed || [...this.children.values()].some((child) => child.failed);
  }

  renew(): void {
    this.own.renew();
    if (this.unlisted) this.note(undefined);
    for (const child of this.children.values()) child.renew();
  }

  dispose(): void {
    this.disposed = true;
    clearTimeout(this.timer);
    for (const child of this.children.values()) child.dispose();
    this.own.dispose();
  }

  private note(name: string | undefined): void {
    if (name === undefined || this.pending === 'all' || this.pending.size >= MANY_NAMES) this.pending = 'all';
    else this.pending.add(name);
    this.schedule(BATCH_MS);
  }

  private schedule(milliseconds: number): void {
    if (!this.disposed) this.timer ??= setTimeout(() => void this.update(), milliseconds);
  }

  private async update(): Promise<void> {
    const names = this.takePending();
    const found = names === 'all' ? await this.listDirectories() : await this.directoriesAmong(names);
    if (this.disposed) return;
    for (const name of names === 'all' ? [...this.children.keys()] : names) {
      if (found.has(name)) continue;
      this.children.get(name)?.dispose();
      this.children.delete(name);
    }
    for (const name of found) {
      if (this.children.has(name) || this.depth >= limits.directoryDepth) continue;
      this.children.set(name, new TreeWatch(this.watchers, join(this.path, name), this.listener, this.depth + 1));
      // A lock may have been taken there before it was watched.
      this.listener(name, true);
    }
    this.timer = undefined;
    if (this.pending === 'all' || this.pending.size > 0) this.schedule(names === 'all' ? 20 * BATCH_MS : BATCH_MS);
  }

  private takePending(): Set<string> | 'all' {
    const names = this.pending;
    this.pending = new Set();
    return names;
  }

  private async listDirectories(): Promise<Set<string>> {
    const found = new Set<string>();
    this.unlisted = false;
    try {
      // In batches, because 50,000 entries at once would stall the event loop.
      for await (const entry of await opendir(this.path, { bufferSize: 512 }))
        if (entry.isDirectory()) found.add(entry.name);
    } catch (error) {
      this.unlisted = !['ENOENT', 'ENOTDIR'].includes(systemCodeOf(error) ?? '');
    }
    return found;
  }

  private async directoriesAmong(names: Set<string>): Promise<Set<string>> {
    const found = new Set<string>();
    for (const name of names)
      if ((await lstat(join(this.path, name)).catch(() => undefined))?.isDirectory()) found.add(name);
    return found;
  }
}
