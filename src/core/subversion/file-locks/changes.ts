/** svn tells of each file only in words, so what became of one is read from the server, before and after. */
import { lstat } from 'node:fs/promises';
import { inCommandLines } from '../../file-locks/command-lines';
import { failed, type FileLock, type FileResult } from '../../file-locks/file-lock';
import { outsideTree } from '../../file-locks/server-paths';
import { afterLock, afterRelease, beforeRelease, FreshLocks, HOPELESS, lastRead } from '../../file-locks/settle';
import { throwIfCancelled, type Call } from '../../support/cancellation';
import { hasCode, LockkeeperError } from '../../support/errors';
import type { State } from './local';
import { claimsAt, readAround, type Reading } from './reading';
import type { Server } from './server';

/** A command holds the working copy's lock, and cannot be cancelled, for so many files. */
const GROUP = 200;
/** What a command that succeeded has for an error. It shows only where the read afterwards does not bear it out. */
const SUCCESS = new LockkeeperError('protocol', 'svn reported success, but the server did not confirm it.');
const OUTDATED = 'It has changed on the server, so update first ("svn update"), and then lock it.';
const CODE_PAGE = " svn.exe finds only names that Windows' code page can spell. Lock others with TortoiseSVN.";

/** Each file is compared alone: a file external and its original rightly share a token. */
const only = (lock: FileLock | undefined): FreshLocks => new FreshLocks(lock ? [lock] : [], (path) => path);

export class Changes {
  constructor(
    private readonly server: Server,
    private readonly call: Call,
    /** Only the first result of a file counts. */
    private readonly report: (result: FileResult) => void,
  ) {}

  async lock(wanted: readonly string[], comment = ''): Promise<void> {
    const { server, call, report } = this;
    const { local } = server;
    for (const path of wanted) if (!local.fileOf(path)) report(failed(path, outsideTree(local.root, path)));
    const [paths, free] = [[...new Set(wanted)].filter((path) => local.fileOf(path)), [] as string[]];
    if (paths.length === 0) return;
    const [before, states] = await Promise.all([readAround(server, paths, call), local.statesOf(paths, call)]);
    const outdated = new LockkeeperError('out-of-date', OUTDATED);
    for (const path of paths) {
      const lock = before.locks.get(path);
      const obstacle = before.outdated.has(path) ? outdated : await this.obstacleTo(path, states.get(path), true);
      if (lock) report({ path, outcome: lock.mine ? 'already-mine' : 'held', lock });
      else if (obstacle) report(failed(path, obstacle));
      else free.push(path);
    }
    // As an argument, a comment would pass through Windows' code page and wildcards.
    const words = ['lock', ...(comment ? ['--force-log', '--encoding=UTF-8', '--file=-'] : [])];
    await this.inWorkingCopy(words, free, comment.replace(/\r\n?/g, '\n'), (path, error, after) => {
      const lock = after?.locks.get(path);
      if (lock) return { path, outcome: lock.mine ? 'locked' : 'held', lock };
      const isOutdated = after?.outdated.has(path) || hasCode(error, 'out-of-date');
      return isOutdated ? failed(path, outdated) : afterLock(path, error, after && only(undefined));
    });
  }

  async release(locks: readonly FileLock[], force: boolean): Promise<void> {
    const { server, call, report } = this;
    const paths = locks.map(({ path }) => path);
    const [before, states] = await Promise.all([readAround(server, paths, call), server.local.statesOf(paths, call)]);
    const [here, byUrl] = [new Map<string, FileLock>(), new Map<string, FileLock>()];
    for (const lock of locks) {
      const [{ path }, now] = [lock, before.locks.get(lock.path)];
      const known = beforeRelease(lock, force, only(now));
      if (known) report(known);
      else (now?.mine && !(await this.obstacleTo(path, states.get(path))) ? here : byUrl).set(path, lock);
    }
    // Here the server itself compares the token.
    await this.inWorkingCopy(['unlock'], [...here.keys()], '', (path, error, after) => {
      const [lock, fresh] = [here.get(path), after && only(after.locks.get(path))];
      if (!lock) return failed(path, error);
      const isReleased = error === SUCCESS && !fresh?.find(lock);
      return isReleased ? { path, outcome: 'unlocked', lock } : afterRelease(lock, error, fresh);
    });
    const urls = await server.local.urlsOf([...byUrl.keys()], call);
    for (const [path, lock] of byUrl) await this.step([path], () => this.releaseAt(urls.get(path) ?? '', lock, force));
  }

  /** By URL, svn ends whichever lock is there, so each goes alone, straight after a look at its token. */
  private async releaseAt(url: string, lock: FileLock, force: boolean): Promise<unknown> {
    const { path } = lock;
    const look = async (call: Call): Promise<FreshLocks> => {
      const found = await claimsAt(this.server, new Map([[path, url]]), call);
      const claim = found.get(path);
      if (found.has(path) && (!claim || claim.id === lock.id)) return only(claim && lock);
      // The file is deleted on the server, or it has a new lock, which may be ours.
      const now = (await readAround(this.server, [path], call)).locks.get(path);
      return only(claim && now?.id === lock.id ? undefined : now);
    };
    const known = beforeRelease(lock, true, await look(this.call));
    if (known) return this.report(known);
    const words = ['unlock', ...(force ? ['--force'] : [])];
    const error = (await this.server.change(words, { urls: [url], signal: this.call.signal })) ?? SUCCESS;
    const fresh = await look(lastRead(this.call)).catch(() => undefined);
    const next = fresh?.on(path);
    if (error !== SUCCESS || fresh?.find(lock)) this.report(afterRelease(lock, error, fresh));
    else this.report(next ? { path, outcome: 'held', lock: next } : { path, outcome: 'unlocked', lock });
    return error;
  }

  /** These commands get no signal: a killed one would leave the working copy locked. */
  private async inWorkingCopy(
    words: readonly string[],
    paths: readonly string[],
    input: string,
    settle: (path: string, error: unknown, after: Reading | undefined) => FileResult,
  ): Promise<void> {
    for (let start = 0; start < paths.length; start += GROUP)
      for (const group of inCommandLines(paths.slice(start, start + GROUP)))
        await this.step(group, async () => {
          const error = (await this.server.change(words, { paths: group, input })) ?? SUCCESS;
          const after = await readAround(this.server, group, lastRead(this.call)).catch(() => undefined);
          for (const path of group) this.report(settle(path, error, after));
          return error;
        });
  }

  /** `work` gives the error of its command. One that would stop every other file too is thrown. */
  private async step(paths: readonly string[], work: () => Promise<unknown>): Promise<void> {
    throwIfCancelled(this.call.signal);
    const error = await work().catch((thrown: unknown) => thrown);
    for (const path of paths) this.report(failed(path, error));
    if (hasCode(error, ...HOPELESS)) throw error;
  }

  /**
   * Why svn must not be given this path. One such file fails the whole command. A missing one makes a lock lose the
   * other files' tokens, and an unlock leave work in the queue that no cleanup can finish.
   */
  private async obstacleTo(path: string, { item = 'none', copied }: State = {}, toLock = false): Promise<unknown> {
    const because = (text: string): LockkeeperError => new LockkeeperError('not-found', text);
    const hint = process.platform === 'win32' && /[^ -~]/.test(path) ? CODE_PAGE : '';
    if (item === 'none') return because(`It is not in this working copy. Check its name, or update first.${hint}`);
    const isNew = ['unversioned', 'ignored', 'added'].includes(item) || (copied === 'true' && item !== 'replaced');
    if (toLock && isNew) return because('Subversion locks only files that the server has. Commit it first.');
    const stat = await lstat(this.server.local.fileOf(path) ?? '').catch(() => undefined);
    const isThere = item === 'deleted' || stat?.isDirectory() === false;
    return isThere ? undefined : because('No such file is on the disk. If it is missing, "svn update" brings it back.');
  }
}
