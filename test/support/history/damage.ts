// What a crash does to a repository, as data that fast-check can shrink.
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import fc from 'fast-check';

const nth = (items, pick) => (items.length > 0 ? [items[pick % items.length]] : []);
const offsetIn = (bytes, percent) => Math.floor((bytes.length * percent) / 100);
const rewrite = (change) => (path, percent) => writeFileSync(path, change(readFileSync(path), percent));

const harms = {
  empty: rewrite(() => ''),
  remove: (path) => rmSync(path),
  cut: rewrite((bytes, percent) => bytes.subarray(0, offsetIn(bytes, percent))),
  zero: rewrite((bytes) => bytes.fill(0)),
  hole: rewrite((bytes, percent) => {
    const start = offsetIn(bytes, percent);
    return bytes.fill(0, start, Math.min(start + 64, bytes.length));
  }),
};

const parts = {
  all: (files) => files,
  pack: (files) => files.filter((path) => path.endsWith('.pack')),
  index: (files, pick) =>
    nth(
      files.filter((path) => !path.endsWith('.pack')),
      pick,
    ),
};

const ofPack =
  (choose) =>
  (world, { pick, part, index }) =>
    choose(world, pick).flatMap(({ files }) => parts[part](files, index));
const ofBranch =
  (path) =>
  ({ branches }, { pick }) =>
    nth(branches, pick).map((branch) => join(branch, '.bzr', path));

const targets = {
  'combined pack': ofPack(({ packs, combinedPack }) => packs.filter(({ name }) => name === combinedPack)),
  'listed pack': ofPack(({ listed }, pick) => nth(listed, pick)),
  'obsolete pack': ofPack(({ obsolete }, pick) => nth(obsolete, pick)),
  'pack-names': ({ store }) => [join(store, 'pack-names')],
  'last-revision': ofBranch('branch/last-revision'),
  tags: ofBranch('branch/tags'),
  'branch.conf': ofBranch('branch/branch.conf'),
  dirstate: ofBranch('checkout/dirstate'),
};

/** Renames of an autopack that never reached the disk. Each gives the paths that it changed. */
const lostRenames = {
  'pack-names': ({ store, listBeforeAutopack }) => {
    writeFileSync(join(store, 'pack-names'), Buffer.from(listBeforeAutopack, 'hex'));
    return [join(store, 'pack-names')];
  },
  'obsolete pack': (world, damage) => {
    const paths = targets['obsolete pack'](world, damage).filter(existsSync);
    for (const path of paths)
      renameSync(path, join(world.store, path.endsWith('.pack') ? 'packs' : 'indices', basename(path)));
    return paths;
  },
};

const oneOf = (table) => fc.constantFrom(...Object.keys(table));
const damageOf = (target, harm = oneOf(harms)) =>
  fc.record(
    { target, harm, pick: fc.nat(11), part: oneOf(parts), index: fc.nat(4), percent: fc.nat(99) },
    { noNullPrototype: true },
  );
const anyDamage = fc.oneof(
  { weight: 4, arbitrary: damageOf(oneOf(targets)) },
  { weight: 3, arbitrary: damageOf(fc.constantFrom('listed pack', 'obsolete pack')) },
  damageOf(oneOf(lostRenames), fc.constant('undo rename')),
);
const likely = (target, freq) => fc.option(damageOf(fc.constant(target)), { freq });

/** Mostly a power cut in an autopack, which hits the combined pack and pack-names, and sometimes more besides. */
export const disasters = fc
  .tuple(likely('combined pack', 4), likely('pack-names', 2), fc.array(anyDamage, { maxLength: 3 }))
  .map((damages) => damages.flat().filter(Boolean));

/** Does the damage, and gives a line about it. */
export function inflict(world, damage) {
  const { target, harm, percent } = damage;
  let paths;
  if (harm in harms) {
    paths = targets[target](world, damage).filter(existsSync);
    for (const path of paths) harms[harm](path, percent);
  } else paths = lostRenames[target](world, damage);
  return `${harm} (${target}): ${paths.map((path) => relative(world.root, path)).join(' ')}`;
}
