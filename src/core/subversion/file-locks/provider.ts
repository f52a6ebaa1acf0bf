/** Subversion's file locks, through the user's own `svn`. */
import type { FileLockHabits, FileLockProvider, FileLockTree, OpenOptions } from '../../file-locks/provider';
import type { Programs } from '../../machine/programs';
import type { NetworkSettings } from '../../transport/network';
import { CONTROL, findRoot } from '../working-copy';

export class SubversionFileLocks implements FileLockProvider {
  readonly habits: FileLockHabits = {
    treeSystem: 'subversion',
    controlName: CONTROL,
    signs: [CONTROL],
    // All is kept in one database, which a running svn writes without pause. To follow it would be to get in its way.
    settingFiles: [],
    cacheFiles: [],
    lockCommand: /\bsvn(\.exe)?\s(.*\s)?((un)?lock|commit|ci|update|up|switch|sw|relocate|propset|pset|ps)\b/,
    writingKind: 'tree',
    words: { name: 'Subversion', marking: 'svn:needs-lock' },
  };

  constructor(
    private readonly programs: Programs,
    private readonly settings: () => NetworkSettings,
  ) {}

  async open(path: string, call: OpenOptions): Promise<FileLockTree | undefined> {
    const root = await findRoot(path);
    if (root === undefined) return undefined;
    // Loaded on first use, since most people have no file locks.
    const { SubversionTree } = await import('./tree');
    return new SubversionTree(root, this.programs, () => this.settings().timeoutMs).open(call);
  }
}
