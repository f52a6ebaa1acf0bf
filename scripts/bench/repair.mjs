// What Repair costs when it rebuilds pack-names, and how that grows with the branches and revisions.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadTestSupport } from '../lib/harness.mjs';
import { root } from '../lib/project.mjs';
import { breezyEnvironment } from './fixtures.mjs';
import { row } from './rows.mjs';
import { cliCommand, measureProcess, PYTHON } from './whole-process.mjs';

const { scratchFolder } = loadTestSupport('scratch');

const BRANCHES = 200;
const REVISIONS_PER_BRANCH = 10;
const MOST_GROWTH = 13;
const MOST_MEGABYTES = 200;
const RUNS = 3;

function costOfRepair(branches) {
  const env = breezyEnvironment(scratchFolder());
  const folder = join(scratchFolder(), 'shared');
  const revisions = String(branches * REVISIONS_PER_BRANCH);
  execFileSync(PYTHON, [join(root, 'scripts/bench/long-history.py'), folder, revisions], { env });
  for (let number = 1; number < branches; number++)
    cpSync(join(folder, 'trunk'), join(folder, `branch-${number}`), { recursive: true });

  const packNames = join(folder, '.bzr/repository/pack-names');
  const listedByBreezy = () => execFileSync('brz', ['dump-btree', packNames], { env, encoding: 'utf8' });
  const [listed, tip] = [listedByBreezy(), join(folder, 'trunk/.bzr/branch/last-revision')];
  const tipBefore = readFileSync(tip, 'utf8');
  const runs = Array.from({ length: RUNS }, () => {
    writeFileSync(packNames, '');
    const cost = measureProcess(cliCommand('repair', '--yes', folder), env);
    assert.equal(listedByBreezy(), listed);
    assert.equal(readFileSync(tip, 'utf8'), tipBefore);
    return cost;
  });
  return {
    cpuSeconds: Math.min(...runs.map((each) => each.cpuSeconds)),
    megabytes: Math.max(...runs.map((each) => each.megabytes)),
  };
}

export async function run() {
  const [small, large] = [BRANCHES, 10 * BRANCHES].map(costOfRepair);
  const growth = large.cpuSeconds / small.cpuSeconds;
  return [
    row(
      `Repair, CPU: ${BRANCHES} branches, then ten times the branches and revisions`,
      `${growth.toFixed(1)}× (${small.cpuSeconds.toFixed(2)} s, ${large.cpuSeconds.toFixed(2)} s)`,
      `at most ${MOST_GROWTH}×`,
      growth <= MOST_GROWTH,
    ),
    row(
      'Repair, peak memory at the larger size',
      `${Math.round(large.megabytes)} MB`,
      `at most ${MOST_MEGABYTES} MB`,
      large.megabytes <= MOST_MEGABYTES,
    ),
  ];
}
