/**
 * Carries out mends. Each change is one rename or one atomic put, and what it replaces is kept first.
 * Files come back before `pack-names` lists them, so a stop at any point leaves the repository no worse.
 */
import { posix } from 'node:path';
import { ifPresent } from '../../support/errors';
import type { Transport } from '../../transport/transport';
import { CONTROL } from '../control-directory';
import { nextFreeName, REPLACED } from '../free-name';
import type { LockDirectory } from '../lock-directory';
import { fileModeIn, type PackNames } from '../packs/collection';
import { PackRepository } from '../packs/repository';
import { WriteGroup } from '../packs/write-group';
import type { Pack } from '../records/pack';
import { Records } from '../records/records';
import type { Change, Mend } from './mend';

const REPOSITORY = `${CONTROL}/repository`;

export class Changes {
  /** By the URL of the folder that each is in. */
  private readonly keeps = new Map<string, { path: string; url: string }>();

  /** @param lock The repository's, which the caller holds. */
  constructor(private readonly lock: LockDirectory) {}

  async makeAll(mends: readonly Mend[]): Promise<void> {
    for (const { root, changes } of mends) for (const change of changes) await this.make(root.uncancellable(), change);
  }

  /** The URLs of the folders with what was replaced. */
  get keptIn(): string[] {
    return [...this.keeps.values()].map(({ url }) => url);
  }

  private async make(root: Transport, change: Change): Promise<void> {
    const { path } = change;
    const folder = posix.dirname(path);
    if (change.kind !== 'make-lock-folder') await this.lock.confirm();
    switch (change.kind) {
      case 'make-lock-folder':
        // Unlike a rename, a delete cannot take away a folder that another repair has just made, with a lock in it.
        await this.keepCopy(root, path);
        await root.delete(path);
        return ensureDirectory(root, path);
      case 'make-directory':
        return ensureDirectory(root, path);
      case 'set-aside':
        return this.setAside(root, path);
      case 'move':
        await ensureDirectory(root, folder);
        await this.setAside(root, path);
        return root.renamePatiently(change.from, path);
      case 'write':
        await this.keepCopy(root, path);
        return root.put(path, change.data, await fileModeIn(root.clone(folder)));
      case 'note':
        return root.put(await this.placeToKeep(root, path), change.data, await fileModeIn(root.clone(folder)));
      case 'list-packs':
        await this.keepCopy(root, path);
        return this.list(root.clone(folder), change.names, change.salvaged);
    }
  }

  private async list(files: Transport, names: PackNames, salvaged: readonly Pack[]): Promise<void> {
    const repository = await PackRepository.listing(files, names);
    const group = WriteGroup.start(repository, { lock: this.lock });
    try {
      // A revision whose tree is incomplete stays in the log.
      if (salvaged.length > 0)
        await group.copyAll(new Records(repository.format, { packs: () => salvaged }), { moves: true });
      await group.commit({ relists: names, autopack: false });
    } finally {
      await group.abort();
    }
  }

  private async setAside(root: Transport, path: string): Promise<void> {
    if (await root.has(path)) await root.renamePatiently(path, await this.placeToKeep(root, path));
  }

  private async keepCopy(root: Transport, path: string): Promise<void> {
    const old = await ifPresent(root.get(path));
    if (old) await root.put(await this.placeToKeep(root, path), old, await fileModeIn(root.clone(posix.dirname(path))));
  }

  /** In the repository, branch or tree that the file is of, and so on the same disk. */
  private async placeToKeep(root: Transport, path: string): Promise<string> {
    const folder = path.startsWith(`${REPOSITORY}/`) ? REPOSITORY : posix.dirname(path);
    let keep = this.keeps.get(root.urlOf(folder));
    if (!keep) {
      const free = await nextFreeName(root, `${folder}/${REPLACED}`);
      await ensureDirectory(root, free);
      this.keeps.set(root.urlOf(folder), (keep = { path: free, url: root.urlOf(free) }));
    }
    const place = `${keep.path}/${posix.basename(path)}`;
    return (await root.has(place)) ? nextFreeName(root, place) : place;
  }
}

/** With the mode of the directory above, so that everyone who shares the repository can use it. */
async function ensureDirectory(root: Transport, path: string): Promise<void> {
  if (await root.has(path)) return;
  const { kind, mode } = await root.stat(posix.dirname(path));
  await root.ensureDirectory(path, kind === 'directory' ? mode : undefined);
}
