import { dirname, join, resolve } from 'node:path';
import { problemAt } from '../locks/problem';
import { LockkeeperError } from '../support/errors';
import { isUrl } from '../support/location';
import { printable, withoutUrlPasswords } from '../support/safe-text';
import type { FileListing } from './file-lock';
import { TreeLocks } from './matching';
import { exists, realPath } from './paths';
import type { FileLockHabits, FileLockProvider, FileLockTree, OpenOptions } from './provider';

/** The way to every system's file locks. They are kept from the scanner, so that `list` and `break` never see them. */
export class FileLocks {
  readonly habits: readonly FileLockHabits[];

  constructor(private readonly providers: readonly FileLockProvider[]) {
    this.habits = providers.map(({ habits }) => habits);
  }

  /** Absent for a system whose work trees have no file locks. */
  habitsOf(system: string): FileLockHabits | undefined {
    return this.habits.find(({ treeSystem }) => treeSystem === system);
  }

  /** Every system's word, joined by "or". */
  word(name: keyof FileLockHabits['words']): string {
    return this.habits.flatMap(({ words }) => words[name] ?? []).join(' or ');
  }

  /** The work tree that has this path, if any. It contacts no server. */
  async find(path: string, options: OpenOptions = {}): Promise<FileLockTree | undefined> {
    // As a relative path, it would be taken for a place in the current folder's tree.
    if (isUrl(path)) return undefined;
    const nearest = await this.providersAt(await realPath(resolve(path)));
    let unused: FileLockTree | undefined;
    for (const provider of new Set([...nearest, ...this.providers])) {
      if (unused && !nearest.includes(provider)) break;
      const tree = await provider.open(resolve(path), options);
      if (tree?.usesLocks) return tree;
      unused ??= tree;
    }
    return unused;
  }

  /** Those of the innermost work tree. They come first, so that no other system's program is needed. */
  private async providersAt(path: string): Promise<readonly FileLockProvider[]> {
    const found = await Promise.all(this.habits.map(({ controlName }) => exists(join(path, controlName))));
    if (found.includes(true)) return this.providers.filter((_, index) => found[index]);
    return dirname(path) === path ? [] : this.providersAt(dirname(path));
  }

  async open(path: string, options: OpenOptions = {}): Promise<FileLockTree> {
    const tree = await this.find(path, options);
    if (tree) return tree;
    throw new LockkeeperError(
      'no-repository',
      `${printable(withoutUrlPasswords(path))} is not in a ${this.word('name')} work tree. Name a ${isUrl(path) ? 'local one' : 'place in one'}.`,
    );
  }

  /** A tree whose locks cannot be read is in `errors`. */
  async list(path: string, options: OpenOptions = {}): Promise<FileListing> {
    try {
      return (await TreeLocks.read(await this.open(path, options), options)).listing;
    } catch (error) {
      return { files: [], errors: [problemAt(path, error)] };
    }
  }
}
