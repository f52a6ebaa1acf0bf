import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { after } from 'node:test';
import { Lockkeeper } from '../../src/core';
import { createBrz } from './brz';
import { startBreezy } from './history/breezy';

/** One Breezy process and one Lockkeeper for a test file. Names are of folders in a scratch folder. */
export function branchingWorld(extraEnv = {}) {
  const brz = createBrz(extraEnv);
  const breezy = startBreezy(brz);
  const keeper = new Lockkeeper({ environment: brz.env });
  after(() => Promise.all([breezy.stop(), keeper.close()]));
  const at = (name) => (name.includes('://') ? name : join(brz.folder, name));
  const run = (...lines) => breezy.call('run', brz.folder, lines.flat());
  const read = (path) => readFileSync(at(path), 'utf8');
  let serial = 0;
  return {
    brz,
    breezy,
    keeper,
    at,
    read,
    /** Runs brz command lines, and gives what the last one printed. */
    run,
    /** Command lines that add a file each, and commit it. */
    commits: (tree, count = 1) =>
      Array.from({ length: count }, () => [
        `write ${tree}/f${++serial} ${serial}`,
        `add -q ${tree}`,
        `commit -q -m c${serial} ${tree}`,
      ]).flat(),
    copy: (from, to) => cpSync(at(from), at(to), { recursive: true, verbatimSymlinks: true }),
    sprout: (from, to, options) => keeper.branching.sprout(at(from), at(to), options),
    push: (from, to, options) => keeper.branching.push(at(from), at(to), options),
    describe: (name) => breezy.call('describeBranch', at(name)),
    tipOf: (name) => read(`${name}/.bzr/branch/last-revision`),
    /** Breezy checks it, and then packs it. */
    assertSound: async (name) => assert.deepEqual(await breezy.call('faultsOf', at(name)), [], name),
    /** Every name below a folder, with a hash of each file. */
    snapshot: (name) =>
      readdirSync(at(name), { recursive: true, withFileTypes: true })
        .map((entry) => [join(entry.parentPath, entry.name), entry.isFile()])
        .map(([path, isFile]) => `${path} ${isFile && createHash('md5').update(readFileSync(path)).digest('hex')}`)
        .sort(),
  };
}
