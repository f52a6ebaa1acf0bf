/** Reads every ref of a repository, of which there may be tens of thousands. */
import fs from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { READ_FLAGS, translate } from '../../machine/files';
import { throwIfCancelled } from '../../support/cancellation';
import { ifPresent, systemCodeOf } from '../../support/errors';
import { limits } from '../../support/limits';
import { pathError } from '../../support/path-errors';
import { mapBounded } from '../../support/work-queue';
import type { Transport } from '../../transport/transport';
import { WalkBudget } from '../../transport/walk-budget';
import { parsePackedRefs, parseRef, type PackedRefs } from './ref-syntax';
import { readRaw, type Repository } from './repository';

export interface Refs {
  /** The value of each ref that has one. A loose ref hides a packed one. */
  readonly values: Map<string, string>;
  /** The content of each loose ref that has none. */
  readonly broken: Map<string, string>;
  readonly folders: readonly string[];
  /** The names that only packed-refs has. */
  readonly onlyPacked: ReadonlySet<string>;
  readonly packed: PackedRefs;
}

const REF_BYTES = 4096;
const PACKED_BYTES = 256 * 1024 * 1024;
/** Files read between two turns of the event loop. */
const SLICE = 1000;

/** Calls back with the files of each folder at or below `start`. Git passes over dot files and locks. */
export async function walk(
  base: Transport,
  start: string,
  onFolder: (path: string, files: string[], links: string[]) => void | Promise<void>,
): Promise<void> {
  const budget = new WalkBudget(base.clone(start));
  let level = [start];
  for (let depth = 0; level.length > 0; depth++) {
    if (depth > limits.directoryDepth) throw pathError('too-large', base.shown(start));
    const below = await mapBounded(level, base.capabilities.local ? 1 : 16, async (path) => {
      const entries = (await ifPresent(base.list(path))) ?? [];
      const kinds = { file: [] as string[], link: [] as string[], directory: [] as string[], other: [] as string[] };
      for (const { name, kind = 'file' } of entries)
        if (!name.startsWith('.') && !name.endsWith('.lock')) kinds[kind].push(name);
      budget.found(path, kinds.directory);
      await onFolder(path, kinds.file, kinds.link);
      return kinds.directory.map((name) => `${path}/${name}`);
    });
    level = below.flat();
  }
}

const buffer = Buffer.alloc(REF_BYTES);

/** A promise for each file would take several times as long as the reading. */
function readBlocking(path: string): string | undefined {
  let descriptor: number | undefined;
  try {
    descriptor = fs.openSync(path, READ_FLAGS);
    return buffer.toString('utf8', 0, fs.readSync(descriptor, buffer, 0, REF_BYTES, 0));
  } catch (error) {
    if (/^(ENOENT|EISDIR|ENOTDIR)$/.test(systemCodeOf(error) ?? '')) return undefined;
    throw translate(error, path);
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}

/** Only Git can read a reftable. Gives `undefined` where it cannot be asked, or fails. */
export async function listRefs({ git }: Repository): Promise<Refs | undefined> {
  const lines = (await git?.ask(['for-each-ref', '--format=%(refname) %(objectname) %(symref)']))?.split('\n');
  if (!lines) return undefined;
  const values = new Map<string, string>();
  for (const [name, id, target] of lines.map((line) => line.split(' ')))
    if (name && id) values.set(name, target ? `ref: ${target}` : id);
  const packed = { refs: values, wholeRefLines: values.size };
  return { values, broken: new Map(), folders: [], onlyPacked: new Set(values.keys()), packed };
}

export async function readRefs({ common, idLength }: Repository): Promise<Refs> {
  const values = new Map<string, string>();
  const broken = new Map<string, string>();
  let last: { content?: string; value?: string } = {};
  const note = (name: string, content: string | undefined): void => {
    if (content === undefined) return;
    if (content !== last.content) last = { content, value: parseRef(content, idLength) };
    if (last.value === undefined) broken.set(name, content);
    else values.set(name, last.value);
  };
  const folders: string[] = [];
  let count = 0;
  await walk(common, 'refs', async (path, files, links) => {
    folders.push(path);
    for (const name of links) values.set(`${path}/${name}`, 'ref: (a link)');
    if (!common.capabilities.local) {
      await mapBounded(files, 64, async (name) => note(`${path}/${name}`, await readRaw(common, `${path}/${name}`)));
      return;
    }
    const folder = common.shown(path);
    for (const name of files) {
      note(`${path}/${name}`, readBlocking(`${folder}/${name}`));
      if (++count % SLICE > 0) continue;
      await nextTurn();
      throwIfCancelled(common.call.signal);
    }
  });
  // In Git's order, so that a ref that is packed meanwhile is not missed.
  const packed = parsePackedRefs((await readRaw(common, 'packed-refs', PACKED_BYTES)) ?? '', idLength);
  const onlyPacked = new Set<string>();
  for (const [name, id] of packed.refs) {
    if (values.has(name) || broken.has(name)) continue;
    values.set(name, id);
    onlyPacked.add(name);
  }
  return { values, broken, folders, onlyPacked, packed };
}
