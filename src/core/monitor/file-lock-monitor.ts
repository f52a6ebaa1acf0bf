/** Keeps the file locks of some work trees current, by the queue and the schedule that serve every other lock. */
import { dirname, join, normalize } from 'node:path';
import type { FileLocks } from '../file-locks/file-locks';
import { exists, innermost, isInside } from '../file-locks/paths';
import type { FileLockTree, OpenOptions } from '../file-locks/provider';
import type { Problem } from '../locks/lock';
import type { Site } from '../locks/provider';
import { Emitter } from '../support/emitter';
import { displayUrl } from '../support/location';
import { oneAtATime } from '../support/scheduling';
import { Queue } from './queue';
import { dueAt, fileLockTiming } from './schedule';
import { WatchedRepository } from './watched-repository';

export interface FileLockMonitorOptions extends Pick<OpenOptions, 'mayContact'> {
  /** Zero turns polling off. */
  readonly pollMs: () => number;
  /** A work tree could not be opened, and nobody had asked for it. */
  readonly onFailure: (error: unknown) => void;
}

const SETTLE_MS = 300;

/** Every path is a real, native one. Opening a work tree runs its system's program, so give it only trusted ones. */
export class FileLockMonitor {
  private readonly changes = new Emitter<boolean>();
  /** Says whether the locks differ, which they do not after most polls. */
  readonly onDidChange = this.changes.subscribe;
  private readonly byRoot = new Map<string, WatchedRepository>();
  private readonly queue = new Queue<WatchedRepository>(
    (repository) => this.dueAt(repository),
    (due) => due.forEach((repository) => void repository.readQuietly()),
  );
  private readonly inTurn = oneAtATime();
  private readonly unsettled = new Set<string>();
  private timer: NodeJS.Timeout | undefined;
  private roots = new Set<string>();
  private folders: readonly string[] = [];
  private state: 'focused' | 'blurred' | 'disposed' = 'focused';

  constructor(
    private readonly fileLocks: FileLocks,
    private readonly options: FileLockMonitorOptions,
  ) {}

  /** Also those that show no sign of locks. */
  get all(): WatchedRepository[] {
    return [...this.byRoot.values()];
  }

  get shown(): WatchedRepository[] {
    return this.all.filter(({ isWanted }) => isWanted).sort((one, other) => (one.root < other.root ? -1 : 1));
  }

  /** The repository that has this file, if it uses locks. It does no I/O. */
  at(file: string): WatchedRepository | undefined {
    const repository = innermost(this.byRoot.values(), ({ root }) => root, file);
    return repository?.isWanted ? repository : undefined;
  }

  /** Reads the configuration of the work tree that has this path. It contacts no server. */
  async open(path: string): Promise<WatchedRepository> {
    return this.admit(await this.fileLocks.open(path, { mayContact: this.options.mayContact }));
  }

  /** Sets the work trees, and the folders whose events `hearFile` is given. */
  watch(trees: readonly Pick<Site, 'system' | 'url'>[], folders: readonly string[]): Promise<void> {
    return this.inTurn(async () => {
      const before = this.roots;
      const signs = trees.flatMap(({ system, url }) => {
        const habits = this.fileLocks.habitsOf(system);
        return habits ? [[displayUrl(url), habits.signs] as const] : [];
      });
      [this.roots, this.folders] = [new Set(signs.map(([root]) => root)), folders];
      const dropped = this.all.filter(({ root }) => before.has(root) && !this.roots.has(root));
      for (const repository of dropped) this.drop(repository);
      if (dropped.length > 0) this.changes.emit(true);
      for (const [root, names] of signs.filter(([each]) => !before.has(each))) {
        const found = await Promise.all(names.map((name) => exists(join(root, name))));
        if (found.includes(true) || folders.some((folder) => isInside(folder, root))) await this.find(root);
      }
    });
  }

  /** For a change to one of the `settingFiles` or `cacheFiles` of a system's habits. */
  hearFile(file: string): void {
    const caches = this.fileLocks.habits.flatMap(({ cacheFiles }) => cacheFiles);
    if (caches.some((name) => file.endsWith(normalize(name)))) this.at(file)?.hint();
    this.reopen(dirname(file));
  }

  /** For a command that has ended. A system's own files may lie where no watcher hears them. */
  hearCommand(commandLine: string, folder: string): void {
    if (!this.fileLocks.habits.some(({ lockCommand }) => lockCommand.test(commandLine))) return;
    this.at(folder)?.hint();
    this.reopen(folder);
  }

  setFocused(focused: boolean): void {
    if (this.state !== 'disposed') this.state = focused ? 'focused' : 'blurred';
    this.replan();
    for (const { root } of focused ? this.shown : [])
      if (!this.folders.some((folder) => isInside(root, folder))) this.reopen(root);
  }

  /** Call it when the interval changes. */
  replan(): void {
    this.all.forEach(this.queue.review);
  }

  /** For what the person has just changed. It never prompts, so what is still wrong only stays in its row. */
  retry(mayBeMended: (problem: Problem) => boolean): void {
    for (const each of this.shown)
      if (each.problem && !this.queue.isBusy(each) && mayBeMended(each.problem)) void each.readQuietly();
  }

  dispose(): void {
    this.state = 'disposed';
    this.roots.clear();
    clearTimeout(this.timer);
    for (const repository of this.all) this.drop(repository);
  }

  /** Reads the configuration again, once a checkout has stopped writing. */
  private reopen(path: string): void {
    const root = innermost(this.roots, (each) => each, path);
    if (root === undefined) return;
    this.unsettled.add(root);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      for (const each of this.unsettled) void this.inTurn(() => this.find(each));
      this.unsettled.clear();
    }, SETTLE_MS);
  }

  private async find(root: string): Promise<void> {
    const { mayContact, onFailure } = this.options;
    const tree = this.roots.has(root) && (await this.fileLocks.find(root, { mayContact }).catch(onFailure));
    if (tree && this.roots.has(root)) this.admit(tree);
  }

  private admit(tree: FileLockTree): WatchedRepository {
    const repository =
      this.byRoot.get(tree.root) ?? new WatchedRepository(tree, this.queue, (differ) => this.changes.emit(differ));
    this.byRoot.set(tree.root, repository);
    repository.adopt(tree);
    return repository;
  }

  private drop(repository: WatchedRepository): void {
    this.byRoot.delete(repository.root);
    repository.stop();
    this.queue.review(repository);
  }

  private dueAt(repository: WatchedRepository): number {
    const focused = this.state === 'focused' && this.byRoot.get(repository.root) === repository;
    const conditions = { timing: fileLockTiming, pollMs: this.options.pollMs(), focused, loads: {} };
    return dueAt(repository.standing, conditions) - Date.now() + performance.now();
  }
}
