import { lstat, opendir } from 'node:fs/promises';
import { join } from 'node:path';
import { systemCodeOf } from '../../support/errors';
import { limits } from '../../support/limits';
import type { Logger } from '../../support/prompter';
import { WorkQueue } from '../../support/work-queue';
import { DirectoryWatchers } from './directory-watchers';
import type { ChangeListener, Watch, Watchers } from './watchers';

/** Beyond this many new names, one listing is cheaper than asking about each. */
const MANY_NAMES = 200;
const BATCH_MS = 50;
/** The directories of one tree that are watched, where it is watched only to some depth. */
const SHALLOW_DIRECTORIES = 1000;

interface Bounds {
  readonly depth: number;
  readonly skip: readonly string[];
  /** It appeared after the watch began, so nobody has looked into it yet. */
  readonly isLate?: boolean;
  /** Shared by the whole tree. */
  readonly room: { directories: number };
  readonly listings: WorkQueue;
}

function boundsFor(depth?: number, skip: readonly string[] = []): Bounds {
  const room = { directories: depth === undefined ? Infinity : SHALLOW_DIRECTORIES };
  return { depth: depth ?? limits.directoryDepth, skip, room, listings: new WorkQueue(4) };
}

/** The system's own watchers, which hold a handle on each directory. They are shared with other programs. */
export function systemWatchers(logger: Logger, maxWatchers = 50_000): Watchers {
  const watchers = new DirectoryWatchers(maxWatchers, logger);
  return {
    watch: ({ path, recursive, depth, skip }, listener) =>
      recursive && depth !== 0
        ? new TreeWatch(watchers, path, listener, boundsFor(depth, skip))
        : watchers.watch(path, (name, moved) => listener(join(path, name ?? ''), moved)),
  };
}

/** A directory and all below it, at one watcher a directory. Node's own recursion on Linux takes one a file. */
export class TreeWatch implements Watch {
  private readonly own: Watch;
  private readonly children = new Map<string, TreeWatch>();
  private pending: Set<string> | 'all' = 'all';
  private timer: NodeJS.Timeout | undefined;
  private state: 'new' | 'listed' | 'unlisted' | 'disposed' = 'new';

  constructor(
    private readonly watchers: DirectoryWatchers,
    private readonly path: string,
    private readonly listener: ChangeListener,
    private readonly bounds = boundsFor(),
  ) {
    bounds.room.directories--;
    this.own = watchers.watch(path, (name, moved, rested) => {
      // After a storm only new directories are told as such, so that a busy folder does not have all below it searched.
      listener(join(path, name ?? ''), moved && !rested);
      if (rested) for (const each of bounds.skip) listener(join(path, each), true);
      if (moved && !name?.endsWith('.lock')) this.note(name);
    });
    this.schedule(0);
  }

  get failed(): boolean {
    return this.state === 'unlisted' || this.own.failed || [...this.children.values()].some((child) => child.failed);
  }

  renew(): void {
    this.own.renew();
    if (this.state === 'unlisted') this.note(undefined);
    for (const child of this.children.values()) child.renew();
  }

  dispose(): void {
    this.state = 'disposed';
    this.bounds.room.directories++;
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
    if (this.state !== 'disposed' && this.bounds.depth > 0)
      this.timer ??= setTimeout(() => this.bounds.listings.add(() => this.update()), milliseconds);
  }

  private async update(): Promise<void> {
    const { depth, skip, room } = this.bounds;
    const [names, isFirst] = [this.takePending(), this.state === 'new'];
    const found = names === 'all' ? await this.listDirectories() : await this.directoriesAmong(names);
    if (this.state === 'disposed') return;
    if (names === 'all') this.state = found ? 'listed' : 'unlisted';
    for (const name of names === 'all' ? [...this.children.keys()] : names) {
      if (found?.has(name)) continue;
      this.children.get(name)?.dispose();
      this.children.delete(name);
    }
    for (const name of found ?? []) {
      if (this.children.has(name) || skip.includes(name) || room.directories <= 0) continue;
      const path = join(this.path, name);
      const isLate = !isFirst || !!this.bounds.isLate;
      this.children.set(
        name,
        new TreeWatch(this.watchers, path, this.listener, { ...this.bounds, depth: depth - 1, isLate }),
      );
      // Something may have happened there before it was watched.
      this.listener(path, isLate);
    }
    this.timer = undefined;
    if (this.pending === 'all' || this.pending.size > 0) this.schedule(names === 'all' ? 20 * BATCH_MS : BATCH_MS);
  }

  private takePending(): Set<string> | 'all' {
    const names = this.pending;
    this.pending = new Set();
    return names;
  }

  /** Gives `undefined` if it is there and cannot be listed. */
  private async listDirectories(): Promise<Set<string> | undefined> {
    const found = new Set<string>();
    try {
      // In batches, because 50,000 entries at once would stall the event loop.
      for await (const entry of await opendir(this.path, { bufferSize: 512 }))
        if (entry.isDirectory()) found.add(entry.name);
    } catch (error) {
      if (!['ENOENT', 'ENOTDIR'].includes(systemCodeOf(error) ?? '')) return undefined;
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
