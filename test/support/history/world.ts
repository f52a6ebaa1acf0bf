// A repository that Breezy built, with a record of every byte that it had before any damage.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import { scratchFolder } from '../scratch';

const PACK_FOLDERS = ['packs', 'indices', 'obsolete_packs'];

const hashOf = (path) => createHash('sha1').update(readFileSync(path)).digest('hex');
const filesBelow = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .sort();

/** The packs, oldest first: the order of their names means nothing. */
function packsIn(store, packsByAge) {
  const files = PACK_FOLDERS.flatMap((folder) => filesBelow(join(store, folder)));
  return files
    .filter((path) => path.endsWith('.pack'))
    .map((path) => basename(path, '.pack'))
    .map((name) => ({
      name,
      files: files.filter((path) => basename(path).startsWith(name)),
      isListed: existsSync(join(store, 'packs', `${name}.pack`)),
    }))
    .sort((a, b) => packsByAge.indexOf(a.name) - packsByAge.indexOf(b.name));
}

export async function buildWorld(breezy, { format, shared, steps }) {
  const [folder, pristine] = [scratchFolder(), scratchFolder()];
  const built = await breezy.call('build', folder, format, shared, steps);
  cpSync(folder, pristine, { recursive: true });
  const store = join(built.root, '.bzr/repository');
  const packs = packsIn(store, built.packsByAge);
  const hashesOf = (some) => some.flatMap(({ files }) => files.map((path) => [basename(path), hashOf(path)]));
  const hashes = new Map(hashesOf(packs));
  let added = [];

  const undamagedCopy = (name, within) =>
    PACK_FOLDERS.map((each) => join(within, each, name)).find(
      (path) => existsSync(path) && hashOf(path) === hashes.get(name),
    );
  const wholePacks = (within) =>
    [...packs, ...added].flatMap(({ name, files }) => {
      const copies = files.map((path) => [extname(path).slice(1), undamagedCopy(basename(path), within)]);
      return copies.every(([, copy]) => copy) ? [[name, Object.fromEntries(copies)]] : [];
    });
  const original = await breezy.call('read', built.root, built.revisions);
  assert.deepEqual(original.errors, {});

  const world = {
    ...built,
    store,
    packs,
    listed: packs.filter(({ isListed }) => isListed),
    obsolete: packs.filter(({ isListed }) => !isListed),
    /** At the same path, since the checkout names its branch by it. */
    reset() {
      added = [];
      rmSync(folder, { recursive: true });
      cpSync(pristine, folder, { recursive: true });
    },
    /** Counts the packs that have appeared as undamaged. What they hold is still compared with the original. */
    noteNewPacks() {
      const fresh = packsIn(store, []).filter(({ name }) => ![...packs, ...added].some((pack) => pack.name === name));
      for (const [name, hash] of hashesOf(fresh)) hashes.set(name, hash);
      added.push(...fresh);
    },
    /** The hash of every file that has bytes, by path. */
    contents: () =>
      new Map(
        filesBelow(folder)
          .filter((path) => readFileSync(path).length > 0)
          .map((path) => [path, hashOf(path)]),
      ),
    /** Why Breezy cannot read each of `revisions` in place as it once did. */
    async unreadable(revisions) {
      const { digests, errors } = await breezy.call('read', built.root, revisions);
      const changed = Object.keys(digests).filter((id) => digests[id] !== original.digests[id]);
      return { ...errors, ...Object.fromEntries(changed.map((id) => [id, 'Its content has changed'])) };
    },
    /** Those of `revisions` that Breezy reads from the undamaged packs, listed or not. */
    async whole(revisions = built.revisions, within = store) {
      const { digests } = await breezy.call('readPacks', format, Object.fromEntries(wholePacks(within)), revisions);
      for (const id in digests) assert.equal(digests[id], original.digests[id]);
      return Object.keys(digests).sort();
    },
  };
  assert.deepEqual(await world.whole(), built.revisions);
  assert.ok(world.obsolete.length > 0);
  return world;
}
