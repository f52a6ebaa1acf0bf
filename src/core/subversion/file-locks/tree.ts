import { failed, type FileLock, type FileResult } from '../../file-locks/file-lock';
import type { BatchOptions, FileLockTree, ListOptions, LockOptions, LockServer } from '../../file-locks/provider';
import type { Programs } from '../../machine/programs';
import type { Call } from '../../support/cancellation';
import { hasCode } from '../../support/errors';
import { withoutUrlPasswords } from '../../support/safe-text';
import type { NetworkSettings } from '../../transport/network';
import { Changes } from './changes';
import { SYSTEM } from './entries';
import { LocalFiles } from './local';
import { readLocks } from './reading';
import { Server } from './server';

export class SubversionTree extends LocalFiles implements FileLockTree {
  readonly system = SYSTEM;
  readonly takesComments = true;
  // Until svn says otherwise. Where it is missing or fails, a list is wanted, so that its error is seen.
  usesLocks = true;
  servers: readonly LockServer[] = [{ url: this.root, needsConsent: false }];

  static async open(
    root: string,
    programs: Programs,
    settings: () => NetworkSettings,
    call: Call,
  ): Promise<SubversionTree> {
    const tree = new SubversionTree(root, programs, settings);
    try {
      tree.servers = [{ url: withoutUrlPasswords(await tree.rootUrl(call)), needsConsent: false }];
      tree.usesLocks = await tree.marksFiles(call);
    } catch (error) {
      if (hasCode(error, 'cancelled', 'consent-required')) throw error;
    }
    return tree;
  }

  private constructor(
    root: string,
    programs: Programs,
    private readonly settings: () => NetworkSettings,
  ) {
    super(root, programs);
  }

  async list(options: ListOptions): Promise<FileLock[]> {
    const also = (options.also ?? []).filter((path) => this.fileOf(path) !== undefined);
    const { locks, lost } = await readLocks(await this.server(options), also, options);
    options.onLost?.(lost);
    return locks;
  }

  lock(paths: readonly string[], options: LockOptions): Promise<FileResult[]> {
    return this.change(paths, options, (changes) => changes.lock(paths, options.comment));
  }

  unlock(locks: readonly FileLock[], options: BatchOptions): Promise<FileResult[]> {
    return this.change(
      locks.map(({ path }) => path),
      options,
      (changes) => changes.release(locks, false),
    );
  }

  break(locks: readonly FileLock[], options: BatchOptions): Promise<FileResult[]> {
    return this.change(
      locks.map(({ path }) => path),
      options,
      (changes) => changes.release(locks, true),
    );
  }

  /** A failure is the result of each file that has none yet. */
  private async change(
    paths: readonly string[],
    options: BatchOptions,
    work: (changes: Changes) => Promise<void>,
  ): Promise<FileResult[]> {
    if (paths.length === 0) return [];
    let changes: Changes | undefined;
    let failure: unknown;
    try {
      changes = new Changes(await this.server(options), options);
      await work(changes);
    } catch (error) {
      failure = error;
    }
    return paths.map((path) => {
      const known = changes?.results.get(path);
      if (known) return known;
      const result = failed(path, failure);
      options.onResult?.(result);
      return result;
    });
  }

  /** Asked anew each time, since a working copy may be relocated unseen. */
  private server(call: Call): Promise<Server> {
    return Server.of(this, this.settings().timeoutMs, call);
  }
}
