import { resolve } from 'node:path';
import { problemAt } from '../locks/problem';
import { LockkeeperError } from '../support/errors';
import { isUrl } from '../support/location';
import { printable, withoutUrlPasswords } from '../support/safe-text';
import type { FileListing } from './file-lock';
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
    for (const provider of this.providers) {
      const tree = await provider.open(resolve(path), options);
      if (tree) return tree;
    }
    return undefined;
  }

  async open(path: string, options: OpenOptions = {}): Promise<FileLockTree> {
    const tree = await this.find(path, options);
    if (tree) return tree;
    throw new LockkeeperError(
      'no-repository',
      `${printable(withoutUrlPasswords(path))} is not in a ${this.word('name')} work tree. Name a ${isUrl(path) ? 'local clone' : 'place in one'}.`,
    );
  }

  /** A tree whose locks cannot be read is in `errors`. */
  async list(path: string, options: OpenOptions = {}): Promise<FileListing> {
    try {
      return { files: await (await this.open(path, options)).list(options), errors: [] };
    } catch (error) {
      return { files: [], errors: [problemAt(path, error)] };
    }
  }
}
