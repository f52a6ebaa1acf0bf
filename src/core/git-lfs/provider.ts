/** Git LFS's file locks. `http-access.ts` and `ssh-access.ts` sign requests, and `relay.ts` keeps git-lfs in step. */
import { LRUCache } from 'lru-cache';
import type { FileLockProvider, FileLockTree, OpenOptions } from '../file-locks/provider';
import type { Network } from '../transport/network';
import type { ServerMemory } from './memory';
import { SYSTEM } from './replies';
import { readRepository } from './repository';
import { GitLfsTree } from './tree';

export class GitLfsProvider implements FileLockProvider {
  readonly system = SYSTEM;
  private readonly memories = new LRUCache<string, ServerMemory>({ max: 4096 });

  constructor(
    private readonly network: Network,
    private readonly isTrusted: (repository: string) => boolean,
  ) {}

  async open(path: string, { signal, mayContact }: OpenOptions): Promise<FileLockTree | undefined> {
    const repository = await readRepository(path, this.network.environment, this.isTrusted, signal);
    if (!repository) return undefined;
    const memoryOf = (server: string): ServerMemory => {
      // Two clones may sign in as two people.
      const key = JSON.stringify([repository.root, server]);
      const memory: ServerMemory = this.memories.get(key) ?? { grants: new Map() };
      this.memories.set(key, memory);
      return memory;
    };
    return new GitLfsTree(this.network, repository, memoryOf, mayContact);
  }
}
