import { failed, type FileLock, type FileResult } from '../file-locks/file-lock';
import type { BatchOptions, FileLockTree, LockOptions, LockServer, OpenOptions } from '../file-locks/provider';
import type { Call } from '../support/cancellation';
import { hasCode, LockkeeperError } from '../support/errors';
import { formatUrl } from '../support/location';
import type { Network } from '../transport/network';
import type { Access } from './api';
import { Changes } from './changes';
import { LockClient } from './client';
import { findEndpoint, refOf, type Endpoint, type Operation } from './endpoint';
import { HttpAccess } from './http-access';
import { serverMemories } from './memory';
import { SYSTEM } from './replies';
import type { Repository } from './repository';
import { SshAccess } from './ssh-access';
import { WorkTree } from './work-tree';

export class GitLfsTree extends WorkTree implements FileLockTree {
  readonly system = SYSTEM;
  readonly usesLocks: boolean;
  readonly takesComments = false;
  readonly servers: readonly LockServer[];
  private readonly clients = new Map<Operation, LockClient>();

  constructor(
    private readonly network: Network,
    repository: Repository,
    private readonly mayContact: OpenOptions['mayContact'],
  ) {
    super(repository);
    this.usesLocks = repository.usesLocks;
    const servers = (['upload', 'download'] as const).flatMap((operation) => this.serverFor(operation) ?? []);
    this.servers = servers.filter(({ url }, index) => index === 0 || url !== servers[0]?.url);
  }

  async list(call: Call): Promise<FileLock[]> {
    if (!this.serverFor('upload')) return this.clientFor('download').list(call);
    try {
      return await this.clientFor('upload').list(call);
    } catch (error) {
      // Someone who cannot get in where pushes go may still read where fetches come from.
      const isShutOut = hasCode(error, 'sign-in-required', 'authentication-failed', 'permission-denied', 'host-key');
      if (!isShutOut || this.servers.length < 2) throw error;
      return this.clientFor('download').list(call);
    }
  }

  lock(paths: readonly string[], options: LockOptions): Promise<FileResult[]> {
    return this.change(paths, options, (changes) => {
      if (options.comment) throw new LockkeeperError('unsupported', 'A Git LFS lock has no comment. Lock without one.');
      return changes.lock(paths, options);
    });
  }

  unlock(locks: readonly FileLock[], options: BatchOptions): Promise<FileResult[]> {
    return this.change(pathsOf(locks), options, (changes) => changes.release(locks, false, options));
  }

  break(locks: readonly FileLock[], options: BatchOptions): Promise<FileResult[]> {
    return this.change(pathsOf(locks), options, (changes) => changes.release(locks, true, options));
  }

  /** What fails before the first change is each file's result. */
  private async change(
    paths: readonly string[],
    { onResult }: BatchOptions,
    work: (changes: Changes) => Promise<FileResult[]>,
  ): Promise<FileResult[]> {
    if (paths.length === 0) return [];
    try {
      return await work(new Changes(this, this.clientFor('upload'), this.network.logger));
    } catch (error) {
      const results = paths.map((path) => failed(path, error));
      for (const result of results) onResult?.(result);
      return results;
    }
  }

  /** Why there is none is said when a request is wanted. */
  private serverFor(operation: Operation): LockServer | undefined {
    try {
      const endpoint = findEndpoint(this.repository.config, this.repository.branch, operation);
      return { url: nameOf(endpoint), needsConsent: endpoint.needsConsent };
    } catch {
      return undefined;
    }
  }

  private clientFor(operation: Operation): LockClient {
    const client = this.clients.get(operation) ?? this.connect(operation);
    this.clients.set(operation, client);
    return client;
  }

  private connect(operation: Operation): LockClient {
    const { network, repository } = this;
    const endpoint = findEndpoint(repository.config, repository.branch, operation);
    const url = nameOf(endpoint);
    // Two clones may sign in as two people.
    const memory = network.kept.of(serverMemories).memo(JSON.stringify([this.root, url]));
    const web = new HttpAccess(network, repository, endpoint, memory);
    const access = endpoint.ssh ? new SshAccess(network, repository, endpoint.ssh, memory, web) : web;
    const send: Access['send'] = async (request, call) => {
      if (!endpoint.needsConsent || this.mayContact?.(url)) return access.send(request, call);
      throw new LockkeeperError(
        'consent-required',
        `Only this repository's .lfsconfig names ${url}, so it was not contacted. If you trust it, allow it, or set lfs.url to it in your Git configuration.`,
      );
    };
    return new LockClient(url, { send }, memory, refOf(repository.config, repository.branch));
  }
}

function nameOf({ url, ssh }: Endpoint): string {
  return ssh ? formatUrl({ ...ssh, path: ssh.path.replace(/^\/?/, '/') }) : url;
}

function pathsOf(locks: readonly FileLock[]): string[] {
  return locks.map(({ path }) => path);
}
