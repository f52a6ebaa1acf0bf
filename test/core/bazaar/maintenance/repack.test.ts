// After a repair of what a repack or a stack leaves, Breezy can read, commit and pack.
import assert from 'node:assert/strict';
import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { before, describe, test } from 'node:test';
import { Lockkeeper } from '../../../../src/core';
import { createBrz } from '../../../support/brz';
import { needs } from '../../../support/programs';
import { copyOf, treeWithCommits } from '../../../support/repositories';

const GO_ON = `
tree = workingtree.WorkingTree.open(sys.argv[1])
with tree.lock_read():
    for revision in tree.branch.repository.all_revision_ids(): tree.branch.repository.revision_tree(revision).all_file_ids()
tree.commit("next")
tree.branch.repository.pack()`;

for (const format of ['2a', '1.9']) {
  describe(`format ${format}`, needs('brz'), () => {
    const brz = createBrz();
    const { maintenance } = new Lockkeeper({ environment: brz.env, blocking: true });
    const repair = async (path) => (await maintenance.repair(await maintenance.planRepair(path))).report;
    const filesOf = (file, pack) =>
      ['packs', 'indices'].flatMap((folder) =>
        readdirSync(file(folder))
          .filter((name) => name.startsWith(pack))
          .map((name) => file(folder, name)),
      );
    const unretire = (file, count) => {
      const names = readdirSync(file('obsolete_packs')).sort();
      const packs = names.filter((name) => name.endsWith('.pack')).slice(0, count);
      for (const name of names.filter((each) => packs.some((pack) => pack.startsWith(each.split('.')[0]))))
        copyFileSync(file('obsolete_packs', name), file(name.endsWith('.pack') ? 'packs' : 'indices', name));
    };
    let nine, ten;
    before(async () => {
      nine = await treeWithCommits(brz, 'nine', 9, format);
      ten = copyOf(nine).path;
      // The tenth commit combines all ten packs.
      await brz.commit(ten);
    });

    const crashes = {
      'before the old packs were retired': ({ file }) => (unretire(file, 10), writeFileSync(file('pack-names'), '')),
      'while they were being retired': ({ file }) => (unretire(file, 4), writeFileSync(file('pack-names'), '')),
      'that lost the new pack': ({ file, packs }) => {
        writeFileSync(file(`packs/${packs[0]}.pack`), '');
        rmSync(file('pack-names'));
      },
      'that emptied the new pack, which is listed': ({ file, packs }) =>
        filesOf(file, packs[0]).forEach((each) => writeFileSync(each, '')),
      'that left zeros in the new pack': ({ file, packs: [name] }) => {
        writeFileSync(file(`packs/${name}.pack`), readFileSync(file(`packs/${name}.pack`)).fill(0, 200, 300));
        writeFileSync(file('pack-names'), '');
      },
      'that lost the new list of packs': ({ file }) =>
        writeFileSync(file('pack-names'), readFileSync(join(nine, '.bzr/repository/pack-names'))),
    };
    for (const [title, crash] of Object.entries(crashes)) {
      test(`one repair mends a crash in autopack ${title}, and lists each revision once`, async () => {
        const copy = copyOf(ten);
        crash(copy);
        const { ok, revisions } = await repair(copy.path);
        assert.deepEqual([ok, revisions], [true, 10]);
        await brz.script(GO_ON, copy.path);
      });
    }

    test('a hole in the mainline stays damage once pack-names is rebuilt', async () => {
      const { path, file, packs } = copyOf(nine);
      for (const each of [file('pack-names'), ...filesOf(file, packs[3])]) rmSync(each);
      const { ok, revisions, findings } = await repair(path);
      assert.deepEqual([ok, revisions], [false, 8]);
      assert.match(findings[0].message, /lacks its revision 4 \(ada@/);
    });

    // Breezy cannot commit to a stacked branch of an older format.
    if (format !== '2a') return;
    test("a stacked branch's history is sought in its base", async () => {
      await brz.run(['branch', '--stacked', nine, 'stacked']);
      await brz.commit('stacked');
      const { path, file } = copyOf(join(brz.folder, 'stacked'));
      for (const name of ['pack-names', 'indices/stray.rix']) writeFileSync(file(name), '');
      assert.equal((await repair(path)).ok, true);
      await brz.run(['check'], path);
    });
  });
}
