import { readdir } from 'node:fs/promises';
import { join, relative, sep } from 'node:path';
import type { Context } from './context';
import type { Watch, WatchListener } from './directory-watchers';
import { isWithin, pathOf } from './places';
import { forEachSliced } from './scheduling';
import { keepOnly } from './site-watches';

/** The directories that one search listed, by their depth below its start. */
export class Listed {
  private readonly levels: string[][] = [];
  count = 0;

  constructor(private readonly context: Context) {}

  readonly add = (url: string, depth: number): void => {
    this.count++;
    const { shallowDepth, shallowDirectories } = this.context.timing;
    const level = depth <= shallowDepth ? (this.levels[depth] ??= []) : undefined;
    if (level && level.length < shallowDirectories) level.push(url);
  };

  shallowestFirst(): string[] {
    return this.levels.flat().slice(0, this.context.timing.shallowDirectories).map(pathOf);
  }
}

/** Watches the upper directories of a location, where new repositories most often appear. */
export class ShallowWatches {
  private readonly watches = new Map<string, Watch>();
  private disposed = false;

  constructor(
    private readonly context: Context,
    private readonly onEntry: (directory: string, name: string | undefined) => void,
  ) {}

  async replace(root: string, paths: readonly string[]): Promise<void> {
    const wanted = new Set([root, ...paths]);
    keepOnly(this.watches, (path) => wanted.has(path));
    await this.add(root, [...wanted]);
  }

  /** Tells whether any was not watched before. */
  async add(root: string, paths: readonly string[]): Promise<boolean> {
    const { shallowDepth, shallowDirectories } = this.context.timing;
    let added = false;
    await forEachSliced(paths, (path) => {
      this.watches.get(path)?.renew();
      if (this.disposed || this.watches.has(path)) return;
      const tooDeep = relative(root, path).split(sep).length > shallowDepth;
      if (path !== root && (tooDeep || this.watches.size >= shallowDirectories)) return;
      const listener: WatchListener = (name, moved, rested) =>
        rested ? void this.catchUp(path) : moved && this.onEntry(path, name);
      this.watches.set(path, this.context.watchers.watch(path, listener));
      added = true;
    });
    return added;
  }

  removeFrom(gone: string): void {
    if (this.watches.has(gone)) keepOnly(this.watches, (path) => !isWithin(path, gone, sep));
  }

  dispose(): void {
    this.disposed = true;
    keepOnly(this.watches, () => false);
  }

  /** Names the entries that could be new sites, so that a busy directory does not have its whole location searched. */
  private async catchUp(path: string): Promise<void> {
    const entries = await readdir(path, { withFileTypes: true }).catch(() => undefined);
    if (this.disposed) return;
    if (!entries) return this.onEntry(path, undefined);
    const controlNames = this.context.keeper.scanner.providers.map(({ controlName }) => controlName);
    for (const entry of entries) {
      const isUnwatched = entry.isDirectory() && !this.watches.has(join(path, entry.name));
      if (isUnwatched || controlNames.includes(entry.name)) this.onEntry(path, entry.name);
    }
  }
}
