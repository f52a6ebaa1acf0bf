/**
 * One system watcher a directory, shared by all who want it. A watcher follows a directory, not its name,
 * so the paths form a tree: when an entry comes, goes or moves, all that is watched below it is armed again.
 * A directory that does not exist is awaited from the nearest one that does.
 */
import { watch, type FSWatcher } from 'node:fs';
import { basename, dirname } from 'node:path';
import { messageOf, systemCodeOf } from '../../support/errors';
import type { Logger } from '../../support/prompter';
import { printable } from '../../support/safe-text';
import { forEachSliced } from '../../support/scheduling';
import type { Watch } from './watchers';

/** A rebase makes thousands of events a second, each at a cost. A directory that is so busy goes unwatched for a moment. */
const STORM = { events: 16, withinMs: 200, restMs: 400, laterRestMs: 1000 };

/** Without a name, anything may have changed. `rested`: the directory is the same, but went unwatched for a moment. */
export type WatchListener = (name: string | undefined, moved: boolean, rested?: boolean) => void;

interface Directory {
  readonly path: string;
  readonly parent: Directory | undefined;
  children?: Map<string, Directory>;
  listeners: readonly WatchListener[];
  /** How many missing children wait for an event here. */
  awaited: number;
  state: 'idle' | 'watched' | 'missing' | 'failed';
  watcher?: FSWatcher;
  recent?: { readonly since: number; events: number };
  /** Set while it sits out a storm. */
  resting?: NodeJS.Timeout;
  wokeAt?: number;
}

export class DirectoryWatchers {
  private readonly directories = new Map<string, Directory>();
  private readonly moved = new Set<Directory>();
  private open = 0;
  private warned = false;
  private disposed = false;

  constructor(
    private readonly maxWatchers: number,
    private readonly logger: Logger,
  ) {}

  watch(path: string, listener: WatchListener): Watch {
    const directory = this.directoryAt(path);
    const own: WatchListener = (...event) => listener(...event);
    directory.listeners = [...directory.listeners, own];
    if (directory.state !== 'watched') this.arm(directory);
    return new Handle(
      directory,
      () => this.arm(directory),
      () => {
        if (!directory.listeners.includes(own)) return;
        directory.listeners = directory.listeners.filter((other) => other !== own);
        this.release(directory);
      },
    );
  }

  dispose(): void {
    this.disposed = true;
    for (const directory of this.directories.values()) this.close(directory);
  }

  private directoryAt(path: string): Directory {
    const known = this.directories.get(path);
    if (known) return known;
    const parent = dirname(path) === path ? undefined : this.directoryAt(dirname(path));
    const directory: Directory = { path, parent, listeners: [], awaited: 0, state: 'idle' };
    if (parent) (parent.children ??= new Map()).set(basename(path), directory);
    this.directories.set(path, directory);
    return directory;
  }

  private arm(directory: Directory): void {
    if (this.disposed || directory.resting || !isWanted(directory)) return;
    const wasMissing = directory.state === 'missing';
    this.setState(directory, this.start(directory));
    // It may have been made just before its parent's watcher started.
    if (directory.state === 'missing' && !wasMissing) this.setState(directory, this.start(directory));
  }

  private start(directory: Directory): Directory['state'] {
    let watcher: FSWatcher;
    try {
      if (!directory.watcher && this.open >= this.maxWatchers) throw new Error('too many directories are watched');
      watcher = watch(directory.path, { persistent: false }, (type, name) =>
        this.onEvent(directory, type === 'rename', name),
      );
    } catch (error) {
      this.close(directory);
      if (['ENOENT', 'ENOTDIR'].includes(systemCodeOf(error) ?? '')) return 'missing';
      if (!this.warned)
        this.logger.info(printable(`Cannot watch ${directory.path}: ${messageOf(error)}. Polling instead.`));
      this.warned = true;
      return 'failed';
    }
    // The old one closes last, so that no event falls between them.
    this.close(directory);
    this.open++;
    directory.watcher = watcher.on('error', () => {
      this.close(directory);
      this.setState(directory, 'failed');
      notify(directory, undefined, true);
    });
    return 'watched';
  }

  private setState(directory: Directory, state: Directory['state']): void {
    const change = Number(state === 'missing') - Number(directory.state === 'missing');
    const { parent } = directory;
    directory.state = state;
    if (!parent || change === 0) return;
    parent.awaited += change;
    if (change < 0) this.release(parent);
    else if (parent.state !== 'watched') this.arm(parent);
  }

  private close(directory: Directory): void {
    clearTimeout(directory.resting);
    directory.resting = undefined;
    if (!directory.watcher) return;
    directory.watcher.close();
    directory.watcher = undefined;
    this.open--;
  }

  private release(directory: Directory): void {
    if (isWanted(directory)) return;
    this.close(directory);
    this.setState(directory, 'idle');
    if (directory.children?.size || this.directories.get(directory.path) !== directory) return;
    this.directories.delete(directory.path);
    directory.parent?.children?.delete(basename(directory.path));
    if (directory.parent) this.release(directory.parent);
  }

  private onEvent(directory: Directory, moved: boolean, name: string | null): void {
    // A directory reports its own end under its own name, or on Windows under its whole path.
    const itself = name === null || (moved && basename(name) === basename(directory.path));
    const affected = itself ? directory : moved ? directory.children?.get(name) : undefined;
    this.countEvent(directory);
    notify(directory, name ?? undefined, moved);
    if (affected) this.rearmSoon(affected);
  }

  private countEvent(directory: Directory): void {
    const now = performance.now();
    if (!directory.recent || now - directory.recent.since > STORM.withinMs)
      directory.recent = { since: now, events: 0 };
    if (++directory.recent.events < STORM.events) return;
    this.close(directory);
    const goesOn = now - (directory.wokeAt ?? -Infinity) < 2 * STORM.withinMs;
    directory.resting = setTimeout(() => this.wake(directory), goesOn ? STORM.laterRestMs : STORM.restMs).unref();
  }

  private wake(directory: Directory): void {
    directory.resting = undefined;
    directory.wokeAt = performance.now();
    this.arm(directory);
    notify(directory, undefined, true, directory.state === 'watched');
    // A child that has a watcher reports its own end.
    for (const child of directory.children?.values() ?? []) if (!child.watcher && !child.resting) this.rearmSoon(child);
  }

  private rearmSoon(directory: Directory): void {
    if (this.moved.size === 0) setImmediate(() => void forEachSliced(this.moved, (next) => this.rearm(next)));
    this.moved.add(directory);
  }

  private rearm(directory: Directory): void {
    this.arm(directory);
    notify(directory, undefined, true);
    for (const child of directory.children?.values() ?? []) this.moved.add(child);
    this.moved.delete(directory);
  }
}

class Handle implements Watch {
  constructor(
    private readonly directory: Directory,
    readonly renew: () => void,
    readonly dispose: () => void,
  ) {}

  get failed(): boolean {
    let nearest: Directory | undefined = this.directory;
    while (nearest?.state === 'missing') nearest = nearest.parent;
    return nearest?.state !== 'watched';
  }
}

function isWanted(directory: Directory): boolean {
  return directory.listeners.length > 0 || directory.awaited > 0;
}

function notify(directory: Directory, name: string | undefined, moved: boolean, rested = false): void {
  for (const listener of directory.listeners) listener(name, moved, rested);
}
