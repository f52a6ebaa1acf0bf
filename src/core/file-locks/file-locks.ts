import { resolve } from 'node:path';
import { problemAt } from '../locks/problem';
import { LockkeeperError } from '../support/errors';
import { isUrl } from '../support/location';
import { printable, withoutUrlPasswords } from '../support/safe-text';
import type { FileListing } from './file-lock';
import type { FileLockProvider, FileLockTree, OpenOptions } from './provider';

/** The way to every system's file locks. They are kept from the scanner, so that `list` and `break` never see them. */
export class FileLocks {
  /** @param loadProviders Called on first use, since most people have no file locks. */
  constructor(private readonly loadProviders: () => Promise<readonly FileLockProvider[]>) {}

  private providers: Promise<readonly FileLockProvider[]> | undefined;

  /** The work tree that has this path, if any. It contacts no server. */
  async find(path: string, options: OpenOptions = {}): Promise<FileLockTree | undefined> {
    // As a relative path, it would be taken for a place in the current folder's tree.
    if (isUrl(path)) return undefined;
    for (const provider of await (this.providers ??= this.loadProviders())) {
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
      `${printable(withoutUrlPasswords(path))} is not in a Git work tree. Name a ${isUrl(path) ? 'local clone' : 'place in one'}.`,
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
