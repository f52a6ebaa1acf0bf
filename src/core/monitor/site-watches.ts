import { basename } from 'node:path';
import type { Layout } from '../locks/provider';
import type { Context } from './context';
import type { Watch } from './directory-watchers';
import type { OsLockWatch } from './os-lock-poller';
import { pathOf } from './places';
import { TreeWatch } from './tree-watch';

/** Entries that come and go with a lock. Any other may change the layout. */
const LOCK_ENTRY = /^held$|\.(tmp|lock|break)$|^packed-refs\.new$/;

/** Everything that tells one local site to read again. */
export class SiteWatches {
  private readonly directories = new Map<string, Watch>();
  private readonly files = new Map<string, OsLockWatch>();

  constructor(
    private readonly context: Context,
    private readonly onChange: (layoutToo: boolean) => void,
  ) {}

  get failed(): boolean {
    return [...this.directories.values()].some((watch) => watch.failed);
  }

  /** Gives whether it began to watch something new. */
  async follow(layout: Layout): Promise<boolean> {
    const { watchers, osLocks } = this.context;
    const targets = new Map(layout.watchTargets().map((target) => [JSON.stringify(target), target]));
    const hasNew = [...targets.keys()].some((key) => !this.directories.has(key));
    for (const [key, { url, recursive, names }] of targets) {
      const listener = (name: string | undefined): void => this.onEvent(name, names);
      const known = this.directories.get(key);
      if (known) known.renew();
      else if (recursive) this.directories.set(key, new TreeWatch(watchers, pathOf(url), listener));
      else this.directories.set(key, watchers.watch(pathOf(url), listener));
    }
    for (const file of layout.osLockFiles) {
      if (!this.files.has(file))
        this.files.set(
          file,
          osLocks.watch(pathOf(file), () => this.onChange(false)),
        );
    }
    keepOnly(this.directories, (key) => targets.has(key));
    keepOnly(this.files, (file) => layout.osLockFiles.includes(file));
    for (const file of this.files.values()) await file.lookUp();
    return hasNew;
  }

  dispose(): void {
    keepOnly(this.directories, () => false);
    keepOnly(this.files, () => false);
  }

  private onEvent(name: string | undefined, wanted: readonly string[] | undefined): void {
    if (name !== undefined && wanted?.includes(name) === false) return;
    // A file that is made in order to be locked is another one each time.
    for (const [url, file] of this.files) if (name === undefined || name === basename(url)) void file.lookUp();
    this.onChange(name === undefined || !(wanted ?? LOCK_ENTRY.test(name)));
  }
}

export function keepOnly(watches: Map<string, { dispose(): void }>, wanted: (key: string) => boolean): void {
  for (const [key, watch] of watches) {
    if (wanted(key)) continue;
    watch.dispose();
    watches.delete(key);
  }
}
