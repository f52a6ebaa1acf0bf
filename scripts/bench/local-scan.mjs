// `list --recursive` on many local branches, whole process, beside a script over Breezy's library.
import assert from 'node:assert/strict';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { root } from '../lib/project.mjs';
import { breezyEnvironment, makeBranches } from './fixtures.mjs';
import { listCommand, measure, PYTHON, summarise } from './whole-process.mjs';

const BRANCHES = 5000;
const HELD = 50;
const RUNS = 9;
const TARGET_RATIO = 2;
const TARGET_MEGABYTES = 150;

function compare(scratch) {
  const folder = join(scratch, 'repository');
  const env = breezyEnvironment(scratch);
  makeBranches(folder, BRANCHES, { held: HELD });
  // The two take turns, so that a busy spell slows both.
  const rounds = Array.from({ length: RUNS }, () => {
    const ours = measure(listCommand(folder), env);
    const breezy = measure([PYTHON, join(root, 'scripts/bench/breezy-scan.py'), folder], env);
    assert.equal(ours.locks.length, HELD);
    assert.deepEqual(ours.locks, breezy.locks);
    return { ours, breezy };
  });
  return { ours: summarise(rounds.map(({ ours }) => ours)), breezy: summarise(rounds.map(({ breezy }) => breezy)) };
}

export async function run() {
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'lockkeeper-bench-')));
  try {
    const { ours, breezy } = compare(scratch);
    const ratio = breezy.seconds / ours.seconds;
    const name = `List ${BRANCHES.toLocaleString('en')} local branches`;
    return [
      {
        name: `${name}, best of ${RUNS}`,
        ours: `${ours.seconds.toFixed(2)} s (${ratio.toFixed(2)}× as fast)`,
        breezy: `${breezy.seconds.toFixed(2)} s`,
        target: `${TARGET_RATIO}× as fast`,
        met: ratio >= TARGET_RATIO,
      },
      {
        name: `${name}, peak memory`,
        ours: `${Math.round(ours.megabytes)} MB`,
        breezy: `${Math.round(breezy.megabytes)} MB`,
        target: `under ${TARGET_MEGABYTES} MB`,
        met: ours.megabytes < TARGET_MEGABYTES,
      },
    ];
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
