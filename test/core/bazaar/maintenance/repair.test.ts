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
const zero = (path, start?, end?) => writeFileSync(path, readFileSync(path).fill(0, start, end));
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

/** Each can be mended in full. The codes of the damage, and how it is done. */
const damages = {
  'an empty pack-names': [['pack-names-unreadable'], ({ file }) => writeFileSync(file('pack-names'), '')],
  'a NUL-filled pack-names, and a stray pack': [
    ['pack-names-unreadable'],
    ({ file }) => {
      writeFileSync(file('pack-names'), Buffer.alloc(200));
      writeFileSync(file('packs/stray.pack'), 'Bazaar pack');
    },
  ],
  'no pack-names, and a half-retired pack': [
    ['pack-names-unreadable'],
    ({ file, packs }) => (rmSync(file('pack-names')), retire(file, `packs/${packs[1]}.pack`)),
  ],
  'a pack-names that lists nothing': [['tip-missing'], ({ file }) => relist(file, () => false)],
  'a listed pack in obsolete_packs': [
    ['pack-missing', 'index-missing'],
    ({ file, packs: [name] }) => [`packs/${name}.pack`, `indices/${name}.rix`].forEach((path) => retire(file, path)),
  ],
  'a cut index with a spare': [
    ['index-size'],
    ({ file, packs: [name] }) => (retire(file, `indices/${name}.tix`, copyFileSync), cut(file(`indices/${name}.tix`))),
  ],
  'a NUL-filled index of signatures, which had none': [
    ['index-unreadable'],
    ({ file, packs: [name] }) => zero(file(`indices/${name}.six`)),
  ],
  'a block of zeros in a pack with a spare': [
    ['pack-checksum'],
    ({ file, packs: [name] }) => {
      retire(file, `packs/${name}.pack`, copyFileSync);
      zero(file(`packs/${name}.pack`), 100, 110);
    },
  ],
  'a tip that is nowhere': [
    ['tip-missing'],
    ({ path }) => writeFileSync(join(path, '.bzr/branch/last-revision'), '4 lost-revision\n'),
  ],
  'an empty last-revision': [
    ['tip-unreadable'],
    ({ path }) => writeFileSync(join(path, '.bzr/branch/last-revision'), ''),
  ],
  'a last-revision cut within its number': [
    ['tip-unreadable'],
    ({ path }) => writeFileSync(join(path, '.bzr/branch/last-revision'), '2'),
  ],
  'a cut last-revision': [['tip-missing'], ({ path }) => cut(join(path, '.bzr/branch/last-revision'))],
};

/** Each destroys the second of three revisions. The code of the damage, and how it is done. */
const losses = {
  'a missing pack': ['pack-missing', ({ file, packs }) => rmSync(file(`packs/${packs[1]}.pack`))],
  'a cut pack whose spare is cut too': [
    'pack-size',
    ({ file, packs: [, name] }) => {
      truncateSync(file(`packs/${name}.pack`), 50);
      retire(file, `packs/${name}.pack`, copyFileSync);
    },
  ],
  'a pack of zeros between its ends': [
    'pack-checksum',
    ({ file, packs: [, name] }) => zero(file(`packs/${name}.pack`), 50, statSync(file(`packs/${name}.pack`)).size - 1),
  ],
};

/** Each spares the records of all three revisions, though not their index. The code of the damage, and how it is done. */
const tornIndices = {
  'a NUL-filled index of the right size': [
    'index-unreadable',
    ({ file, packs }) => zero(file(`indices/${packs[1]}.rix`)),
  ],
  'an empty pack-names, and a needed pack that is incomplete': [
    'pack-names-unreadable',
    ({ file, packs }) => (writeFileSync(file('pack-names'), ''), cut(file(`indices/${packs[1]}.iix`))),
  ],
};

for (const format of ['2a', 'pack-0.92']) {
  describe(`format ${format}`, { ...needs('brz'), concurrency: 2 }, () => {
    const brz = createBrz();
    const { maintenance } = new Lockkeeper({ environment: brz.env });
    let tree;
    before(async () => (tree = await treeWithCommits(brz, 'tree', 3, format)));

    const holes = [['history-missing', false]];
    const errorsOf = ({ findings }) =>
      findings.filter(({ severity }) => severity === 'error').map(({ code, repairable }) => [code, repairable]);
    async function checkAndRepair(damage) {
      const copy = copyOf(tree);
      damage(copy);
      const before = contentsOf(copy.path);
      const checked = await maintenance.check(copy.path);
      const unasked = await maintenance.planRepair(copy.path);
      const [{ branch, candidates } = {}] = unasked.steps.length > 0 ? [] : unasked.choices;
      const plan = branch
        ? await maintenance.planRepair(copy.path, { tips: { [branch]: candidates[0].revision } })
        : unasked;
      assert.deepEqual([checked.ok, contentsOf(copy.path)], [false, before]);

      const { report } = await maintenance.repair(plan);
      const kept = Object.values(contentsOf(copy.path));
      const lost = Object.keys(before).filter((path) => !kept.includes(before[path]));
      assert.deepEqual([lost, readdirSync(copy.file('lock'))], [[], []]);
      assert.deepEqual((await maintenance.planRepair(copy.path)).steps, [], 'one repair does all that can be done');
      return { copy, checked, plan, report };
    }

    for (const [title, [codes, damage]] of Object.entries(damages)) {
      test(title, async () => {
        const { copy, checked, plan, report } = await checkAndRepair(damage);
        assert.deepEqual([errorsOf(checked), plan.obstacles], [codes.map((code) => [code, true]), []]);
        assert.deepEqual([report.ok, report.packs, report.revisions], [true, 3, 3]);
        await brz.run(['check'], copy.path);
        assert.equal((await brz.run(['log', '--line', '-v'], copy.path)).match(/change \d/g).length, 3);
      });
    }

    for (const [title, [code, damage]] of Object.entries(losses)) {
      test(`${title} is set aside once the tip is picked, and what is missing is named`, async () => {
        const { copy, checked, plan, report } = await checkAndRepair(damage);
        const [first, second] = (await brz.run(['revision-info', '1', '2'], tree)).match(/ada@\S+/g);
        assert.deepEqual(errorsOf(checked), [[code, false], ...holes]);
        assert.ok(plan.obstacles[0].includes(`lacks its revision 2 (${second})`), plan.obstacles[0]);
        assert.deepEqual([errorsOf(report), report.revisions], [holes, 2]);
        assert.ok(readdirSync(copy.file('replaced.~1~')).includes(`${copy.packs[1]}.tix`));
        const read = 'print(repository.Repository.open(sys.argv[1]).get_revision(sys.argv[2].encode()).message)';
        assert.equal(await brz.script(read, copy.path, first), 'change 0\n');
      });
    }

    for (const [title, [code, damage]] of Object.entries(tornIndices)) {
      test(`${title} costs no revision`, async () => {
        const { copy, checked, report } = await checkAndRepair(damage);
        assert.deepEqual([errorsOf(checked)[0], report.ok, report.revisions], [[code, true], true, 3]);
        await brz.run(['check'], copy.path);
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
