/** Finds the lock files among loose refs, of which there may be tens of thousands. */
import fs from 'node:fs';
import type { Problem } from '../locks/lock';
import { problemAt } from '../locks/problem';
import { concurrencyFor } from '../locks/walk';
import { hasCode } from '../support/errors';
import { limits } from '../support/limits';
import { nativePath } from '../support/location';
import { pathError } from '../support/path-errors';
import { WorkQueue } from '../support/work-queue';
import type { Stat } from '../transport/backend';
import { kindOfListed } from '../transport/entry-kinds';
import { mayBeOnFat } from '../transport/fat';
import type { Transport } from '../transport/transport';
import { WalkBudget } from '../transport/walk-budget';

interface Contents {
  readonly folders: string[];
  readonly locks: string[];
}

interface Remembered {
  readonly stamp: string;
  /** When the stamp was first seen, by our own clock: a network disk has another. */
  readonly seenAt: number;
  /** Absent while another change could still get the same stamp. */
  readonly contents?: Contents;
}

const REMEMBERED_FOLDERS = 100_000;
/** A directory of up to this size is listed in one piece. */
const SMALL_BYTES = 32 * 1024;
/** ext4, XFS and tmpfs, where a directory with two links has no subdirectory. Others do not keep that count. */
const COUNTS_SUBDIRECTORIES = [0xef53, 0x58465342, 0x01021994];

export class RefWalker {
  private readonly remembered = new Map<string, Remembered>();

  /** The paths, from `base`, of the lock files at any depth in one of its folders. Links in it are not followed. */
  async locksIn(base: Transport, start: string, report: (problem: Problem) => void): Promise<string[]> {
    const found: string[] = [];
    const queue = new WorkQueue(concurrencyFor(base));
    const budget = new WalkBudget(base.clone(start));
    const visit = async (path: string, depth: number): Promise<void> => {
      let contents: Contents;
      try {
        if (depth > limits.directoryDepth) throw pathError('too-large', path);
        contents = await budget.read(base.clone(path), (folder) => this.read(folder));
      } catch (error) {
        budget.failed(error);
        // Git removes folders that become empty. One whose name is not UTF-8 only seems to have gone.
        if (!hasCode(error, 'not-found') || path.includes('\uFFFD')) report(problemAt(base.urlOf(path), error));
        return;
      }
      budget.found(path, [...contents.folders, ...contents.locks]);
      for (const name of contents.locks) found.push(`${path}/${name}`);
      for (const name of contents.folders) queue.add(() => visit(`${path}/${name}`, depth + 1));
    };
    queue.add(() => visit(start, 0));
    await queue.drain().catch((error: unknown) => report(problemAt(base.urlOf(start), error)));
    return found;
  }

  private async read(folder: Transport): Promise<Contents> {
    const { local, blocking } = folder.capabilities;
    if (!local) return list(folder);
    if (blocking) return listBlocking(folder) ?? list(folder);
    const started = performance.now();
    const stat = await folder.stat('');
    // A link's stamp says nothing of the folder behind it, nor one on FAT of the entries.
    if (stat.kind === 'link' || mayBeOnFat(folder.capabilities, stat)) return list(folder);
    const stamp = `${stat.fileId} ${stat.modifiedMs} ${stat.mode} ${stat.size}`;
    const known = this.remembered.get(folder.url);
    if (known?.stamp === stamp && known.contents) return known.contents;
    const seenAt = known?.stamp === stamp ? known.seenAt : performance.now();
    const isSmall = stat.size > 0 && stat.size <= SMALL_BYTES;
    const contents = await (isSmall ? list(folder) : listInBatches(folder).catch(() => list(folder)));
    if (this.remembered.size >= REMEMBERED_FOLDERS) this.remembered.clear();
    this.remembered.set(folder.url, {
      stamp,
      seenAt,
      contents: started - seenAt > tickOf(stat) ? contents : undefined,
    });
    return contents;
  }
}

/** How long the clock that stamps this directory may stand still. */
function tickOf({ modifiedMs = 0 }: Stat): number {
  return modifiedMs % 1000 === 0 ? 2100 : 50;
}

function note(contents: Contents, name: string, isFolder: boolean): void {
  if (isFolder) contents.folders.push(name);
  else if (name.endsWith('.lock')) contents.locks.push(name);
}

async function list(folder: Transport): Promise<Contents> {
  const contents: Contents = { folders: [], locks: [] };
  for (const { name, kind } of await folder.list())
    note(contents, name, (kind ?? (await folder.statIfPresent(name))?.kind) === 'directory');
  return contents;
}

/** All entries at once would stall the event loop. */
async function listInBatches({ location, path }: Transport): Promise<Contents> {
  const contents: Contents = { folders: [], locks: [] };
  const native = nativePath(location.host, path);
  const entries = await fs.promises.opendir(native, { bufferSize: 1024 });
  for await (const entry of entries) note(contents, entry.name, kindOfListed(native, entry) === 'directory');
  return contents;
}

/** Gives `undefined` on any failure. `list` says which. */
function listBlocking({ location, path }: Transport): Contents | undefined {
  const contents: Contents = { folders: [], locks: [] };
  try {
    const native = nativePath(location.host, path);
    const { nlink, size } = fs.lstatSync(native);
    if (
      size > SMALL_BYTES &&
      nlink === 2 &&
      process.platform === 'linux' &&
      COUNTS_SUBDIRECTORIES.includes(fs.statfsSync(native).type)
    ) {
      return { folders: [], locks: fs.readdirSync(native).filter((name) => name.endsWith('.lock')) };
    }
    for (const entry of fs.readdirSync(native, { withFileTypes: true }))
      note(contents, entry.name, kindOfListed(native, entry) === 'directory');
    return contents;
  } catch {
    return undefined;
  }
}
