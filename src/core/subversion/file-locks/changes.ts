/** svn tells of each file only in words, so what became of one is read from the server, before and after. */
import { inCommandLines } from '../../file-locks/command-lines';
import { failed, type FileLock, type FileResult } from '../../file-locks/file-lock';
import type { BatchOptions } from '../../file-locks/provider';
import { outsideTree } from '../../file-locks/server-paths';
import { afterLock, afterRelease, beforeRelease, FreshLocks, HOPELESS, lastRead } from '../../file-locks/settle';
import { throwIfCancelled, type Call } from '../../support/cancellation';
import { hasCode, LockkeeperError } from '../../support/errors';
import type { XmlElement } from '../xml';
import { claimsAt, readAround } from './reading';
import type { Server } from './server';

/** A command holds the working copy's lock, and cannot be cancelled, for so many files. */
const GROUP = 200;

const byPath = (locks: readonly FileLock[]): FreshLocks => new FreshLocks(locks, (path) => path);

export class Changes {
  readonly results = new Map<string, FileResult>();
  private stopped: LockkeeperError | undefined;

  constructor(
    private readonly server: Server,
    private readonly options: BatchOptions,
  ) {}

  async lock(wanted: readonly string[], comment: string | undefined): Promise<void> {
    const { server, options } = this;
    const { local } = server;
    for (const path of wanted) if (!local.fileOf(path)) this.report(failed(path, outsideTree(local.root, path)));
    const paths = this.open(wanted);
    if (paths.length === 0) return;
    const [before, states] = await Promise.all([readAround(server, paths, options), local.statesOf(paths, options)]);
    const taken = byPath(before.locks);
    for (const path of paths) {
      const lock = taken.on(path);
      const obstacle = before.outdated.has(path) ? outOfDate() : whyNotLockable(states.get(path));
      if (lock) this.report({ path, outcome: lock.mine ? 'already-mine' : 'held', lock });
      else if (obstacle) this.report(failed(path, obstacle));
    }
    // Without --force-log, svn refuses a comment that is also the name of a file.
    const words = ['lock', ...(comment ? ['--force-log', `--message=${comment}`] : [])];
    await this.inWorkingCopy(words, this.open(paths), (path, error, fresh, isOutdated) => {
      const lock = fresh?.on(path);
      if (lock) return { path, outcome: lock.mine ? 'locked' : 'held', lock };
      return isOutdated ? failed(path, outOfDate()) : afterLock(path, error, fresh);
    });
  }

  async release(locks: readonly FileLock[], force: boolean): Promise<void> {
    const paths = locks.map(({ path }) => path);
    const before = byPath((await readAround(this.server, paths, this.options)).locks);
    const [own, others] = [new Map<string, FileLock>(), [] as FileLock[]];
    for (const lock of locks) {
      const known = beforeRelease(lock, force, before);
      if (known) this.report(known);
      else if (before.find(lock)?.mine) own.set(lock.path, lock);
      else others.push(lock);
    }
    // Here the server itself compares the token.
    await this.inWorkingCopy(['unlock'], [...own.keys()], (path, error, fresh) => {
      const lock = own.get(path);
      if (!lock) return failed(path, error);
      return error === SUCCESS && !fresh?.find(lock)
        ? { path, outcome: 'unlocked', lock }
        : afterRelease(lock, error, fresh);
    });
    const urls = await this.server.local.urlsOf(
      others.map(({ path }) => path),
      this.options,
    );
    for (const lock of others) await this.step([lock.path], () => this.break(lock, urls.get(lock.path) ?? ''));
  }

  /** A forced unlock ends whichever lock is there, so each goes alone, straight after a look at its token. */
  private async break(lock: FileLock, url: string): Promise<void> {
    const { path } = lock;
    const look = async (call: Call): Promise<FreshLocks> => {
      const found = await claimsAt(this.server, new Map([[path, url]]), call);
      const claim = found.get(path);
      if (found.has(path) && (!claim || claim.id === lock.id)) return byPath(claim ? [lock] : []);
      // The file is deleted on the server, or it has a new lock, which may be ours.
      const { locks } = await readAround(this.server, [path], call);
      return byPath(locks.filter(({ id }) => !claim || id !== lock.id));
    };
    const known = beforeRelease(lock, true, await look(this.options));
    if (known) return this.report(known);
    const error = await this.send(['unlock', '--force'], { urls: [url], signal: this.options.signal });
    const fresh = await look(lastRead(this.options)).catch(() => undefined);
    const next = fresh?.on(path);
    if (error !== SUCCESS || fresh?.find(lock)) this.report(afterRelease(lock, error, fresh));
    else this.report(next ? { path, outcome: 'held', lock: next } : { path, outcome: 'unlocked', lock });
  }

  /** These commands get no signal: a killed one would leave the working copy locked. */
  private async inWorkingCopy(
    words: readonly string[],
    paths: readonly string[],
    settle: (path: string, error: unknown, fresh: FreshLocks | undefined, isOutdated: boolean) => FileResult,
  ): Promise<void> {
    for (let start = 0; start < paths.length; start += GROUP) {
      for (const group of inCommandLines(paths.slice(start, start + GROUP))) {
        await this.step(group, async () => {
          const error = await this.send(words, { paths: group });
          const after = await readAround(this.server, group, lastRead(this.options)).catch(() => undefined);
          const fresh = after && byPath(after.locks);
          for (const path of group) this.report(settle(path, error, fresh, after?.outdated.has(path) ?? false));
        });
      }
    }
  }

  private async step(paths: readonly string[], work: () => Promise<void>): Promise<void> {
    try {
      throwIfCancelled(this.options.signal);
      if (this.stopped) throw this.stopped;
      await work();
    } catch (error) {
      this.note(error);
      for (const path of this.open(paths)) this.report(failed(path, error));
    }
  }

  private send(...request: Parameters<Server['change']>): Promise<unknown> {
    return this.server.change(...request).then(
      () => SUCCESS,
      (error: unknown) => (this.note(error), error),
    );
  }

  private note(error: unknown): void {
    if (hasCode(error, ...HOPELESS)) this.stopped ??= error;
  }

  private open(paths: readonly string[]): string[] {
    return [...new Set(paths)].filter((path) => !this.results.has(path));
  }

  private report(result: FileResult): void {
    this.results.set(result.path, result);
    this.options.onResult?.(result);
  }
}

/** What a command that succeeded has for an error. It shows only where the read afterwards does not bear it out. */
const SUCCESS = new LockkeeperError('protocol', 'svn reported success, but the server did not confirm it.');

const outOfDate = (): LockkeeperError =>
  new LockkeeperError('out-of-date', 'It has changed on the server, so update first ("svn update"), and then lock it.');

/** One such file would fail the whole command. */
function whyNotLockable({ item, copied }: XmlElement['attributes'] = {}): LockkeeperError | undefined {
  if (item === undefined || item === 'none')
    return new LockkeeperError('not-found', 'It is not in this working copy. Check its name, or update first.');
  if (['unversioned', 'ignored', 'added'].includes(item) || (copied === 'true' && item !== 'replaced'))
    return new LockkeeperError('not-found', 'Subversion locks only files that the server has. Commit it first.');
  return undefined;
}
