// The rule: whatever Breezy showed rightly of a damaged repository, it still shows after Repair.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import fc from 'fast-check';
import { Lockkeeper } from '../../../../src/core';
import { parseIndex } from '../../../../src/core/bazaar/indices';
import { placeOf } from '../../../../src/core/bazaar/packs/pack-files';
import { createBrz } from '../../../support/brz';
import { startBreezy } from '../../../support/history/breezy';
import { needs } from '../../../support/programs';
import { seeded } from '../../../support/property';
import { contentsOf, copyOf } from '../../../support/repositories';

const harms = {
  flip: (bytes, at) => bytes.fill(bytes[at] ^ 4, at, at + 1),
  block: (bytes, at) => bytes.fill(0, at - (at % 4096), Math.min(bytes.length, at - (at % 4096) + 4096)),
  cut: (bytes, at) => bytes.subarray(0, at),
  add: (bytes, at) => Buffer.concat([bytes.subarray(0, at), Buffer.alloc(100), bytes.subarray(at)]),
  drop: (bytes, at) => Buffer.concat([bytes.subarray(0, at), bytes.subarray(at + 1)]),
};

/** It harms a record that the index points to, at a percentage or in its header, or else the index itself. */
function inflict({ file, packs }, { pack, suffix, pick, place, harm }) {
  const index = file(`indices/${packs[pack]}.${suffix}`);
  const { entries } = parseIndex(readFileSync(index), index);
  const path = place.inIndex ? index : file(`packs/${packs[pack]}.pack`);
  const bytes = readFileSync(path);
  const [offset, length] = place.inIndex ? [0, bytes.length] : placeOf(entries[pick % entries.length].value);
  writeFileSync(path, harms[harm](bytes, offset + (place.byte ?? Math.floor((length * place.percent) / 100))));
}

describe('salvage', needs('brz'), () => {
  const brz = createBrz();
  const { maintenance } = new Lockkeeper({ environment: brz.env, blocking: true });
  let breezy;
  before(() => (breezy = startBreezy(brz)));
  after(() => breezy.stop());

  for (const format of ['2a', 'pack-0.92'])
    describe(format, () => {
      const tree = join(brz.folder, format);
      let truth;
      before(async () => {
        await breezy.call('buildToDamage', tree, format);
        const obsolete = join(tree, '.bzr/repository/obsolete_packs');
        for (const name of readdirSync(obsolete)) rmSync(join(obsolete, name));
        truth = await breezy.call('readable', tree);
      });
      const shown = async (path) =>
        Object.entries(await breezy.call('readable', path)).flatMap(([what, it]) => (truth[what] === it ? what : []));

      async function repaired(damage) {
        const copy = copyOf(tree);
        inflict(copy, { pack: 0, pick: 0, harm: 'flip', ...damage });
        const [earlier, files] = [await shown(copy.path), Object.values(contentsOf(copy.file()))];
        const plan = await maintenance.planRepair(copy.path);
        const { report } = await maintenance.repair(plan);
        const [later, kept] = [await shown(copy.path), Object.values(contentsOf(copy.file()))];
        const story = [...plan.steps, ...report.findings.map(({ message }) => message)].join('\n');

        assert.equal(earlier.filter((what) => !later.includes(what)).join(), '', story);
        assert.ok(
          files.every((content) => kept.includes(content)),
          'nothing is deleted',
        );
        assert.deepEqual((await maintenance.planRepair(copy.path)).steps, [], story);
        const isWhole = later.length === Object.keys(truth).length;
        const hasMoved = /Move the branch/.test(story);
        if (plan.steps.length > 0 && !hasMoved && !isWhole) assert.equal(report.ok, false, story);
        if (/No record is lost/.test(story)) assert.deepEqual([report.ok, isWhole], [true, true], story);
        const obstacle = plan.steps.length > 0 ? await breezy.call('commitLater', copy.path) : null;
        // Nothing can be committed on a tip whose own list of files is lost, so Check must offer another.
        if (obstacle)
          assert.match(story, /Lost: .*file list[^]*(files of the tip|older revision)/, `${obstacle} ${story}`);
        const [choice] = obstacle ? (await maintenance.planRepair(copy.path)).choices : [];
        if (choice) {
          const tips = { [choice.branch]: choice.candidates[0].revision };
          await maintenance.repair(await maintenance.planRepair(copy.path, { tips }));
          assert.equal(await breezy.call('commitLater', copy.path), null, story);
        }
        return { copy, plan, report, story, earlier, later, isWhole };
      }

      test('random damage leaves no less readable', () => {
        const percent = fc.nat(99);
        const damages = fc.record({
          pack: fc.constantFrom(0, 0, 1, 3),
          suffix: fc.constantFrom('rix', 'iix', 'tix', format === '2a' ? 'cix' : 'tix'),
          pick: fc.nat(30),
          harm: fc.constantFrom('flip', 'flip', 'block', 'cut'),
          place: fc.oneof(
            { weight: 3, arbitrary: fc.record({ percent }) },
            fc.record({ byte: fc.nat(16) }),
            fc.record({ percent, inIndex: fc.constant(true) }),
          ),
        });
        const property = fc.asyncProperty(damages, async (damage) =>
          rmSync((await repaired(damage)).copy.path, { recursive: true }),
        );
        return fc.assert(property, { ...seeded(4), unbiased: true, endOnFailure: true });
      });

      test("a record's header is written again", async () => {
        assert.match((await repaired({ suffix: 'rix', place: { byte: 1 } })).story, /No record is lost/);
      });

      test('records that have only moved are kept', async () => {
        const harm = format === '2a' ? 'add' : 'drop';
        const { story } = await repaired({ suffix: 'iix', harm, place: { byte: 0 } });
        assert.match(
          story,
          /No record is lost\.\nList the new pack and the 3 complete packs .* adds 1 and leaves out 1/,
        );
      });

      test('a damaged text costs no revision, and Check says that it is missing', async () => {
        const { story, later, report } = await repaired({ suffix: 'tix', pick: 5, place: { percent: 90 } });
        assert.match(story, /new pack: 10 revisions, .* Lost: \d+ file versions?\./);
        assert.equal(later.filter((what) => /^log r/.test(what)).length, 13);
        assert.equal(report.findings[0].code, 'history-missing');
      });

      test('a damaged revision that leads to older ones is left, unless a tip is picked', async () => {
        const { copy, plan } = await repaired({ pack: 1, suffix: 'rix', place: { percent: 60 } });
        assert.deepEqual(plan.steps, []);
        assert.match(plan.obstacles[0], /Breezy would show less/);
        const [{ branch, candidates }] = plan.choices;
        assert.deepEqual(
          candidates.map(({ revision }) => revision),
          ['r13', 'r10'],
        );
        await maintenance.repair(await maintenance.planRepair(copy.path, { tips: { [branch]: 'r13' } }));
        assert.ok((await shown(copy.path)).includes('cat -r revid:r11 new11'));
      });

      if (format === '2a')
        test('a tip that lacks a page stays, and commits go on from the one that is offered', async () => {
          const { story, later } = await repaired({ pack: 3, suffix: 'cix', pick: 10, place: { percent: 49 } });
          assert.deepEqual([/files of the tip/.test(story), later.includes('log r13')], [true, true]);
        });

      if (format === '2a')
        test('the records of a lost index are named by what they hold', async () => {
          for (const suffix of ['rix', 'iix', 'cix', 'tix']) {
            const { report, isWhole, story } = await repaired({
              suffix,
              harm: 'cut',
              place: { inIndex: true, byte: 0 },
            });
            assert.deepEqual([report.ok, isWhole], [true, true], story);
          }
        });
    });
});
