// The installed extension in a real editor: how long it takes to activate, to show a lock, and to give way in a scan.
import assert from 'node:assert/strict';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { loadTestSupport } from '../lib/harness.mjs';
import { root } from '../lib/project.mjs';
import { makeBranches } from './fixtures.mjs';
import { worstTime } from './rows.mjs';

const ACTIVATIONS = 2;
const LOCKS = 5;
const BRANCHES = 5000;

async function measureWindow() {
  const { createBrz } = loadTestSupport('brz');
  const { eventually, startEditor } = loadTestSupport('editor/index');
  const brz = createBrz();
  const tree = await brz.init('trunk');
  const editor = await startEditor({ workspace: tree, env: brz.env });
  const view = editor.tree();
  const activations = (count) =>
    eventually(async () => {
      const times = [...(await editor.readLog()).matchAll(/Activated in ([\d.]+) ms/g)].map(([, time]) => Number(time));
      assert.equal(times.length, count);
      return times;
    });
  const isEmpty = () => eventually(async () => assert.match(await view.welcome(), /No locks/));
  try {
    for (let count = 1; count < ACTIVATIONS; count++) {
      await activations(count);
      await editor.reload();
    }
    const times = { activate: await activations(ACTIVATIONS), show: [], clear: [] };
    await editor.runCommand('Lockkeeper: Show Locks');
    await isEmpty();
    for (let count = 0; count < LOCKS; count++) {
      const holder = await brz.hold('branch', tree);
      try {
        await eventually(async () => assert.ok((await view.rows()).some(({ label }) => label === `pid ${holder.pid}`)));
        times.show.push(Date.now() - statSync(join(tree, '.bzr/branch/lock/held/info')).mtimeMs);
      } finally {
        await holder.release();
      }
      await isEmpty();
      times.clear.push(Date.now() - statSync(join(tree, '.bzr/branch/lock')).mtimeMs);
    }
    return times;
  } finally {
    await editor.close();
  }
}

async function measureScan() {
  const { runHostSuite } = loadTestSupport('editor/host-suite');
  const { scratchFolder } = loadTestSupport('scratch');
  const scratch = scratchFolder();
  const workspace = join(scratch, 'repository');
  const report = join(scratch, 'scan.json');
  makeBranches(workspace, BRANCHES, { held: 50 });
  const suite = join(root, 'scripts/bench/scan-probe.mjs');
  const [{ error }] = await runHostSuite({ suite, workspace, env: { LOCKKEEPER_SCAN_REPORT: report } });
  assert.ok(!error, error);
  return JSON.parse(readFileSync(report, 'utf8'));
}

export async function run() {
  const { activate, show, clear } = await measureWindow();
  const { stallMs, scanMs } = await measureScan();
  const branches = `${BRANCHES.toLocaleString('en')} branches`;
  return [
    worstTime('Editor: activation', activate, 50),
    worstTime('Editor: a brz lock is in the view', show, 1000),
    worstTime('Editor: a released lock has left the view', clear, 1000),
    worstTime(`Editor: longest stall in a refresh of ${branches}`, [stallMs], 50),
    { name: `Editor: refresh of ${branches}`, ours: `${(scanMs / 1000).toFixed(1)} s` },
  ];
}
