/** Git LFS's file locks. `http-access.ts` and `ssh-access.ts` sign requests, and `relay.ts` keeps git-lfs in step. */
import type { FileLockHabits, FileLockProvider, FileLockTree, OpenOptions } from '../file-locks/provider';
import type { Network } from '../transport/network';

export class GitLfsProvider implements FileLockProvider {
  readonly habits: FileLockHabits = {
    treeSystem: 'git',
    controlName: '.git',
    signs: ['.gitattributes', '.lfsconfig', '.git/lfs', '.git/info/attributes'],
    // A branch can have another remote.
    settingFiles: ['.gitattributes', '.lfsconfig', '.git/config', '.git/HEAD'],
    cacheFiles: ['.git/lfs/lockcache.db'],
    lockCommand: /\blfs\s+(un)?lock\b/,
    writingKind: 'index',
    words: { name: 'Git', marking: 'lockable in .gitattributes', serverFile: '.lfsconfig' },
  };

  constructor(
    private readonly network: Network,
    private readonly isTrusted: (repository: string) => boolean,
  ) {}

  async open(path: string, { signal, mayContact }: OpenOptions): Promise<FileLockTree | undefined> {
    // Loaded on first use, since most people have no file locks.
    const [{ readRepository }, { GitLfsTree }] = await Promise.all([import('./repository'), import('./tree')]);
    const repository = await readRepository(path, this.network.environment, this.isTrusted, signal);
    return repository && new GitLfsTree(this.network, repository, mayContact);
  }
}
