/** Git LFS's file locks. `http-access.ts` and `ssh-access.ts` sign requests, and `relay.ts` keeps git-lfs in step. */
import type { FileLockHabits, FileLockProvider, FileLockTree, OpenOptions } from '../file-locks/provider';
import type { Network } from '../transport/network';
import type { Memories } from './memory';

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
  private memories: Memories | undefined;

  constructor(
    private readonly network: Network,
    private readonly isTrusted: (repository: string) => boolean,
  ) {}

  async open(path: string, { signal, mayContact }: OpenOptions): Promise<FileLockTree | undefined> {
    // Loaded on first use, since most people have no file locks.
    const [{ readRepository }, { GitLfsTree }, { newMemories }] = await Promise.all([
      import('./repository'),
      import('./tree'),
      import('./memory'),
    ]);
    const repository = await readRepository(path, this.network.environment, this.isTrusted, signal);
    if (!repository) return undefined;
    const memories = (this.memories ??= newMemories());
    // Two clones may sign in as two people.
    return new GitLfsTree(
      this.network,
      repository,
      (server) => memories.memo(`${repository.root}\n${server}`),
      mayContact,
    );
  }

  close(): void {
    this.memories?.clear();
  }
}
