// The rule: whatever was whole anywhere in a repository is still there after any maintenance, in any order.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { Lockkeeper } from '../../../../src/core';
import { createBrz } from '../../../support/brz';
import { startBreezy } from '../../../support/history/breezy';
import { disasters, inflict } from '../../../support/history/damage';
import { histories } from '../../../support/history/histories';
import { buildWorld } from '../../../support/history/world';
import { needs } from '../../../support/programs';
import { seeded } from '../../../support/property';

const HISTORIES_PER_LAYOUT = 2;
const DISASTERS_PER_HISTORY = 6;
const LOST_DELTA_BASE = /has delta references to items not in its repository/;

async function backUp(maintenance, at, { world, whole, state }) {
  const { url } = await maintenance.backUp(at);
  const store = join(fileURLToPath(url), 'repository');
  const hasHistory = fileURLToPath(url).startsWith(join(world.root, 'backup.bzr'));
  if (hasHistory) assert.deepEqual(await world.whole(whole, store), whole, 'The backup lacks whole revisions');
  state.backup = { url, hasHistory, isMended: state.isMended, isSound: state.isSound };
  return { done: [url] };
}

/** No action may lose a whole revision. One that `mends` makes them all readable; one that `keepsBytes` deletes nothing. */
const actions = {
  repair: {
    async run(maintenance, at) {
      const plan = await maintenance.planRepair(at);
      // A pack that Breezy still finds its way through is set aside only for whoever picks the tips.
      const isLeft = plan.obstacles.some((line) => /Breezy would show less/.test(line));
      const tips = Object.fromEntries(plan.choices.map(({ branch, candidates }) => [branch, candidates[0].revision]));
      return maintenance.repair(isLeft ? await maintenance.planRepair(at, { tips }) : plan);
    },
    mends: true,
    keepsBytes: true,
  },
  'clean up': {
    run: async (maintenance, at) => maintenance.cleanUp(await maintenance.planCleanUp(at)),
  },
  pack: {
    async run(maintenance, at, { world }) {
      const outcome = await maintenance.pack(await maintenance.planPack(at));
      if (outcome.report.ok) assert.equal(outcome.report.packs, 1, 'A sound repository was not packed');
      world.noteNewPacks();
      return outcome;
    },
  },
  'back up': { run: backUp, keepsBytes: true },
  restore: {
    async run(maintenance, at, trial) {
      const { state } = trial;
      if (!state.backup) await backUp(maintenance, at, trial);
      const plan = await maintenance.planRestore(state.backup.url);
      assert.notDeepEqual(plan.steps, [], plan.obstacles.join(' '));
      // Damage that the backup had comes back with it.
      if (state.backup.hasHistory) state.isMended = state.backup.isMended;
      state.isSound &&= state.backup.isSound;
      return maintenance.restore(plan);
    },
    keepsBytes: true,
  },
};

const starts = {
  root: ({ root }) => root,
  trunk: ({ branches }) => branches[0],
  'newest branch': ({ branches }) => branches.at(-1),
  checkout: ({ checkout }) => checkout,
};

const oneOf = (table) => fc.constantFrom(...Object.keys(table));
const sequences = fc.array(fc.tuple(oneOf(actions), oneOf(starts)), { minLength: 1, maxLength: 4 });
/** Pack refuses damage, so chance alone would seldom let it work. */
const undamaged = [[], ['back up', 'pack', 'clean up', 'restore', 'repair'].map((name) => [name, 'root'])];

/** The paths in `earlier` of whose bytes `later` has fewer copies. */
function vanished(earlier, later) {
  const copies = (contents, hash) => [...contents.values()].filter((each) => each === hash).length;
  return [...earlier].filter(([, hash]) => copies(later, hash) < copies(earlier, hash)).map(([path]) => path);
}

describe('the history rule', needs('brz'), () => {
  let breezy, keeper;
  before(() => {
    const brz = createBrz();
    breezy = startBreezy(brz);
    keeper = new Lockkeeper({ environment: brz.env, blocking: true });
  });
  after(() => Promise.all([breezy.stop(), keeper.close()]));

  async function holdRule(world, damages, sequence, story) {
    world.reset();
    for (const damage of damages) story.push(inflict(world, damage));
    const whole = await world.whole();
    story.push(`whole: ${whole.length} of ${world.revisions.length} revisions`);
    const state = { isMended: false, isSound: false, backup: undefined };

    for (const [name, start] of sequence) {
      const { run, mends, keepsBytes } = actions[name];
      const contents = world.contents();
      story.push(`${name} from the ${start}`);
      const { done, report } = await run(keeper.maintenance, starts[start](world), { world, whole, state });
      story.push(
        ...done,
        ...(report?.findings ?? []).map(({ code, message }) => `${code}: ${message}`),
        `ok: ${report?.ok}`,
      );

      if (keepsBytes) assert.deepEqual(vanished(contents, world.contents()), [], 'Bytes were deleted');
      state.isMended ||= mends;
      if (state.isMended) assert.deepEqual(await world.unreadable(whole), {}, 'Whole revisions cannot be read');
      else assert.deepEqual(await world.whole(whole), whole, 'Whole revisions were deleted');
      if (mends) state.isSound = report.ok;
      if (mends && state.isSound)
        assert.deepEqual(await breezy.call('unusableBranches', world.branches), {}, 'Unusable branches were passed');
    }
    if (!state.isMended) return;

    // Breezy's next autopack empties obsolete_packs, and rewrites what was listed.
    const obstacle = await breezy.call('commitThroughAutopack', world.root, state.isSound ? world.branches[0] : null);
    assert.deepEqual(await world.unreadable(whole), {}, 'Later commits lost whole revisions');
    // Before 2a, Breezy will not repack a delta whose base is lost. That is beyond Repair, which must not pass it.
    const isBeyondRepair = !state.isSound && whole.length < world.revisions.length && LOST_DELTA_BASE.test(obstacle);
    if (!isBeyondRepair) assert.equal(obstacle, null, 'Breezy cannot commit and autopack');
  }

  const layouts = ['2a', 'pack-0.92'].flatMap((format) => [true, false].map((shared) => ({ format, shared })));
  for (const [number, layout] of layouts.entries()) {
    test(`holds in a ${layout.shared ? 'shared' : 'standalone'} ${layout.format} repository`, async () => {
      const { seed, numRuns } = seeded(HISTORIES_PER_LAYOUT);
      // A history is slow to build, so each meets several disasters, and only those are shrunk.
      const samples = fc.sample(fc.tuple(histories, fc.integer()), {
        seed: seed * layouts.length + number,
        numRuns,
        unbiased: true,
      });
      for (const [steps, disasterSeed] of samples) {
        const world = await buildWorld(breezy, { ...layout, steps });
        const property = fc.asyncProperty(disasters, sequences, async (damages, sequence) => {
          const story = [`history: ${JSON.stringify(steps)}`];
          await holdRule(world, damages, sequence, story).catch((error) => {
            const found = error instanceof assert.AssertionError ? JSON.stringify(error.actual) : error.stack;
            throw new Error([error.message.split('\n')[0], found, ...story].join('\n  '));
          });
        });
        await fc.assert(property, {
          seed: disasterSeed,
          numRuns: DISASTERS_PER_HISTORY + 1,
          examples: [undamaged],
          unbiased: true,
        });
      }
    });
  }
});
