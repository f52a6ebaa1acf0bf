import { relative, sep } from 'node:path';
import type { Context } from './context';
import type { Watch } from './directory-watchers';
import { isWithin, pathOf } from './places';
import { forEachSliced } from './scheduling';
import { keepOnly } from './site-watches';

/** The directories that one search listed, by their depth below its start. */
export class Listed {
  private readonly levels: string[][] = [];

  constructor(private readonly context: Context) {}

  readonly add = (url: string, depth: number): void => {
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
      this.watches.set(path, this.context.watchers.watch(path, (name, moved) => moved && this.onEntry(path, name)));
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
}
