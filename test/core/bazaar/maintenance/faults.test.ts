import assert from 'node:assert/strict';
import { copyFileSync, readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { Lockkeeper } from '../../../../src/core';
import { createBrz } from '../../../support/brz';
import { withEachFault } from '../../../support/faults';
import { needs } from '../../../support/programs';
import { contentsOf, copyOf, treeWithCommits } from '../../../support/repositories';

const damages = {
  'bringing back': ({ file, packs: [name] }) => {
    copyFileSync(file(`packs/${name}.pack`), file(`obsolete_packs/${name}.pack`));
    truncateSync(file(`packs/${name}.pack`), 50);
  },
  rebuilding: ({ file, packs: [name] }) => {
    writeFileSync(file('pack-names'), 'damaged');
    renameSync(file(`packs/${name}.pack`), file(`obsolete_packs/${name}.pack`));
  },
  salvaging: ({ file, packs: [name] }) => {
    const pack = file(`packs/${name}.pack`);
    writeFileSync(pack, readFileSync(pack, 'latin1').replace('gcb1z', 'gcb1y'), 'latin1');
  },
};

/** The write group's own tests have a fault at each of its other calls. */
const counted = { salvaging: (name) => name === 'rename' };

/** Without what is random: the names of temporary files, and what a lock says. */
const stateOf = (contents) =>
  JSON.stringify(
    Object.entries(contents).map(([path, content]) => [
      path.replace(/[^/]+\.tmp/, 'tmp'),
      path.startsWith('lock/') ? content.length > 0 : content,
    ]),
  );

for (const [title, damage] of Object.entries(damages)) {
  test(
    `a fault at any call of ${title} loses nothing, and a second repair finishes the work`,
    needs('brz'),
    async () => {
      const brz = createBrz();
      const tree = await treeWithCommits(brz, 'tree', 1);
      const sound = new Lockkeeper({ environment: brz.env, blocking: true });
      const [repaired, states] = [[], new Set()];
      const trials = await withEachFault(
        brz.env,
        async ({ maintenance }, fault) => {
          const copy = copyOf(tree);
          damage(copy);
          const before = Object.values(contentsOf(copy.file()));
          const plan = await sound.maintenance.planRepair(copy.path);
          fault.arm();
          const outcome = await maintenance.repair(plan).catch((error) => assert.equal(error.name, 'LockkeeperError'));

          const contents = contentsOf(copy.file());
          const after = Object.values(contents);
          assert.ok(
            before.every((content) => after.includes(content)),
            'nothing is lost',
          );
          if (outcome) assert.equal(outcome.report.ok, true);
          // Most faults strike a read, and leave what an earlier one did.
          if (states.size === states.add(`${!!outcome} ${stateOf(contents)}`).size)
            return rmSync(copy.path, { recursive: true });
          if (outcome) assert.equal((await sound.maintenance.check(copy.path)).ok, true);
          for (const lock of (await sound.list([copy.path])).locks) await sound.breakLock(lock);
          assert.equal((await sound.maintenance.repair(await sound.maintenance.planRepair(copy.path))).report.ok, true);
          if (states.size % 3 === 0) repaired.push(copy.path);
          else rmSync(copy.path, { recursive: true });
        },
        counted[title],
      );
      assert.ok(trials > (counted[title] ? 20 : 200));
      await brz.script(
        'for path in sys.argv[1:]:\n  tree = workingtree.WorkingTree.open(path)\n  with tree.lock_read(): assert tree.branch.basis_tree().get_file_text("file0") == b"text 0"\n  tree.commit("x")',
        ...repaired,
      );
    },
  );
}
