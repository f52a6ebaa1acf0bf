// Each damage is seen in a real repository, and after each repair Breezy is content.
import assert from 'node:assert/strict';
import {
  copyFileSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import { before, describe, test } from 'node:test';
import { Lockkeeper } from '../../../../src/core';
import { formatNameIndex, parseIndex } from '../../../../src/core/bazaar/indices';
import { createBrz, plantLock } from '../../../support/brz';
import { needs } from '../../../support/programs';
import { contentsOf, copyOf, treeWithCommits } from '../../../support/repositories';

const cut = (path) => truncateSync(path, statSync(path).size - 7);
const retire = (file, path, move = renameSync) => move(file(path), file('obsolete_packs', basename(path)));
const relist = (file, keep) => {
  const { format, entries } = parseIndex(readFileSync(file('pack-names')), 'pack-names');
  writeFileSync(
    file('pack-names'),
    formatNameIndex(
      format,
      entries.filter(({ key }) => keep(key[0])).map(({ key, value }) => ({ key: key[0], value })),
    ),
  );
};

/** The codes of the damage, whether it can be mended, and how it is done. */
const damages = {
  'an empty pack-names': [['pack-names-unreadable'], true, ({ file }) => writeFileSync(file('pack-names'), '')],
  'a NUL-filled pack-names, and a stray pack': [
    ['pack-names-unreadable'],
    true,
    ({ file }) => {
      writeFileSync(file('pack-names'), Buffer.alloc(200));
      writeFileSync(file('packs/stray.pack'), 'Bazaar pack');
    },
  ],
  'no pack-names, and a half-retired pack': [
    ['pack-names-unreadable'],
    true,
    ({ file, packs }) => (rmSync(file('pack-names')), retire(file, `packs/${packs[1]}.pack`)),
  ],
  'a pack-names that lists nothing': [['tip-missing'], true, ({ file }) => relist(file, () => false)],
  'a listed pack in obsolete_packs': [
    ['pack-missing', 'index-missing'],
    true,
    ({ file, packs: [name] }) => [`packs/${name}.pack`, `indices/${name}.rix`].forEach((path) => retire(file, path)),
  ],
  'a cut index with a spare': [
    ['index-size'],
    true,
    ({ file, packs: [name] }) => (retire(file, `indices/${name}.tix`, copyFileSync), cut(file(`indices/${name}.tix`))),
  ],
  'a missing pack': [['pack-missing'], false, ({ file, packs }) => rmSync(file(`packs/${packs[0]}.pack`))],
  'a cut pack whose spare is cut too': [
    ['pack-size'],
    false,
    ({ file, packs: [name] }) => (cut(file(`packs/${name}.pack`)), retire(file, `packs/${name}.pack`, copyFileSync)),
  ],
  'a NUL-filled index of the right size': [
    ['index-unreadable'],
    false,
    ({ file, packs: [name] }) =>
      writeFileSync(file(`indices/${name}.rix`), Buffer.alloc(statSync(file(`indices/${name}.rix`)).size)),
  ],
  'an empty pack-names, and a needed pack that is incomplete': [
    ['pack-names-unreadable'],
    false,
    ({ file, packs }) => (writeFileSync(file('pack-names'), ''), cut(file(`indices/${packs[1]}.iix`))),
  ],
  'a tip that is nowhere': [
    ['tip-missing'],
    false,
    ({ path }) => writeFileSync(join(path, '.bzr/branch/last-revision'), '4 lost-revision\n'),
  ],
  'an empty last-revision': [
    ['tip-unreadable'],
    false,
    ({ path }) => writeFileSync(join(path, '.bzr/branch/last-revision'), ''),
  ],
};

for (const format of ['2a', 'pack-0.92']) {
  describe(`format ${format}`, { ...needs('brz'), concurrency: 2 }, () => {
    const brz = createBrz();
    const { maintenance } = new Lockkeeper({ environment: brz.env });
    let tree;
    before(async () => (tree = await treeWithCommits(brz, 'tree', 3, format)));

    for (const [title, [codes, repairable, damage]] of Object.entries(damages)) {
      test(title, async () => {
        const copy = copyOf(tree);
        damage(copy);
        const before = contentsOf(copy.path);
        const { ok, findings } = await maintenance.check(copy.path);
        const errors = findings.filter(({ severity }) => severity === 'error');
        assert.deepEqual(
          [ok, errors.map((error) => [error.code, error.repairable])],
          [false, codes.map((code) => [code, repairable])],
        );
        const plan = await maintenance.planRepair(copy.path);
        assert.deepEqual([plan.steps.length > 0, plan.obstacles.length > 0], [repairable, !repairable]);
        assert.deepEqual(contentsOf(copy.path), before);

        const { report } = await maintenance.repair(plan);
        const kept = Object.values(contentsOf(copy.path));
        assert.deepEqual(
          Object.keys(before).filter((path) => !kept.includes(before[path])),
          [],
          'nothing is lost',
        );
        assert.equal(report.ok, repairable);
        if (!repairable) return assert.deepEqual(contentsOf(copy.path), before);
        assert.deepEqual([report.packs, report.revisions, readdirSync(copy.file('lock'))], [3, 3, []]);
        await brz.run(['check'], copy.path);
        assert.equal((await brz.run(['log', '--line', '-v'], copy.path)).match(/change \d/g).length, 3);
      });
    }

    test('a plan is not carried out under another holder, or once it is out of date', async () => {
      const { path, file, packs } = copyOf(tree);
      retire(file, `packs/${packs[0]}.pack`);
      const plan = await maintenance.planRepair(path);
      plantLock(file('lock'));
      await assert.rejects(maintenance.repair(plan), { code: 'lock-contention' });
      rmSync(file('lock/held'), { recursive: true });
      retire(file, `packs/${packs[1]}.pack`);
      const before = contentsOf(path);
      await assert.rejects(maintenance.repair(plan), /changed since the plan/);
      assert.deepEqual(contentsOf(path), before);
    });
  });
}
