import { basename } from 'node:path';
import type { Lock } from '../locks/lock';
import type { WatchTarget } from '../locks/provider';
import { pathOf } from '../support/places';
import type { OsLockWatch, Pulse } from '../machine/watching/pulse';
import type { Watch, Watchers, WatchRequest } from '../machine/watching/watchers';

/** Everything that says that one place on a disk is out of date. */
export class PlaceWatches {
  private readonly directories = new Map<string, Watch>();
  private readonly files = new Map<string, OsLockWatch>();
  private readonly holders = new Map<string, { dispose(): void }>();
  private state: 'steady' | 'grown' | 'disposed' = 'steady';

  constructor(
    private readonly watchers: Watchers,
    private readonly pulse: Pulse,
    private readonly onChange: (path: string | undefined, moved: boolean) => void,
  ) {}

  get failed(): boolean {
    return [...this.directories.values()].some((watch) => watch.failed);
  }

  covers(path: string): boolean {
    return [...this.directories.values()].some((watch) => watch.covers?.(path));
  }

  /** Whether it has begun to watch something new since this was last asked. */
  takeNews(): boolean {
    if (this.state !== 'grown') return false;
    this.state = 'steady';
    return true;
  }

  async follow(
    targets: readonly (WatchTarget & Omit<WatchRequest, 'path'>)[],
    osLockFiles: readonly string[] = [],
  ): Promise<void> {
    const keyOf = ({ url, names, skip }: (typeof targets)[number]): string =>
      names || skip ? [url, names, skip].join(' ') : url;
    this.keep(this.directories, targets, keyOf, ({ url, names, ...request }) => {
      const path = pathOf(url);
      this.state = 'grown';
      return this.watchers.watch({ ...request, path }, (changed, moved) => {
        if (changed !== path && names?.includes(basename(changed)) === false) return;
        // A file that is made in order to be locked is another one each time.
        for (const [file, watch] of this.files)
          if (changed === path || basename(changed) === basename(file)) void watch.lookUp();
        this.onChange(changed, moved);
      });
    });
    this.keep(this.files, osLockFiles, String, (url) => this.pulse.watchOsLock(pathOf(url), this.onPulse));
    for (const file of this.files.values()) await file.lookUp();
  }

  /** A process ends without an event. */
  followHolders(locks: readonly Lock[]): void {
    const pids = locks.flatMap(({ localPid, doubtedPid }) => localPid ?? doubtedPid ?? []);
    this.keep(this.holders, pids, String, (pid) => this.pulse.watchExit(pid, this.onPulse));
  }

  renew(): void {
    for (const watch of this.directories.values()) watch.renew();
  }

  dispose(): void {
    this.state = 'disposed';
    for (const watches of [this.directories, this.files, this.holders])
      for (const watch of watches.values()) watch.dispose();
  }

  private readonly onPulse = (): void => this.onChange(undefined, false);

  /** Starts what is wanted and not yet watched, and ends the rest. */
  private keep<Item, Handle extends { dispose(): void }>(
    watches: Map<string, Handle>,
    wanted: readonly Item[],
    keyOf: (item: Item) => string,
    start: (item: Item) => Handle,
  ): void {
    if (this.state === 'disposed' || watches.size + wanted.length === 0) return;
    const keys = new Map(wanted.map((item) => [keyOf(item), item]));
    for (const [key, item] of keys) if (!watches.has(key)) watches.set(key, start(item));
    for (const [key, watch] of watches) if (!keys.has(key) && watches.delete(key)) watch.dispose();
  }
}
