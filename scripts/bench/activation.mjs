// The installed extension in a real editor: how long it takes to activate, to show a lock, and to give way in a scan.
import assert from 'node:assert/strict';
import { copyFileSync, readdirSync, readFileSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { loadTestSupport } from '../lib/harness.mjs';
import { root } from '../lib/project.mjs';
import { makeBranches } from './fixtures.mjs';
import { medianTime, worstTime } from './rows.mjs';

const ACTIVATIONS = 7;
const LOCKS = 5;
const BRANCHES = 5000;

/** The extension host thread's CPU time for loading and activating. The first has no code cache, as after an update. */
async function measureActivations(editor) {
  const { eventually } = loadTestSupport('editor/index');
  const { extensions } = editor.profile;
  const installed = readdirSync(extensions).find((name) => name.startsWith('lockkeeper.'));
  const at = (name) => join(extensions, installed, 'dist', name);
  const findCache = () =>
    eventually(() => assert.match(readdirSync(at('.')).join('\n'), /^measured-.*\.cache$/m), 30_000);
  // The launcher finds its bundle and its cache by its own name.
  for (const end of ['.js', '-main.js']) renameSync(at(`extension${end}`), at(`measured${end}`));
  copyFileSync(join(root, 'scripts/bench/activation-probe.cjs'), at('extension.js'));
  const times = [];
  while (times.length <= ACTIVATIONS) {
    await editor.reload();
    const { loadMs, activateMs } = await eventually(
      () => JSON.parse(readFileSync(at('activations.jsonl'), 'utf8').split('\n')[times.length]),
      30_000,
    );
    times.push({ loadMs, activateMs });
    await findCache();
  }
  return times;
}

async function measureWindow() {
  const { createBrz } = loadTestSupport('brz');
  const { eventually, startEditor } = loadTestSupport('editor/index');
  const brz = createBrz();
  const tree = await brz.init('trunk');
  const editor = await startEditor({ workspace: tree, env: brz.env });
  const view = editor.tree();
  const isEmpty = () => eventually(async () => assert.match(await view.welcome(), /No locks/));
  try {
    const times = { activate: await measureActivations(editor), show: [], clear: [] };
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
  const [first, ...cached] = activate;
  const branches = `${BRANCHES.toLocaleString('en')} branches`;
  return [
    medianTime(
      'Editor: CPU to activate',
      cached.map(({ activateMs }) => activateMs),
      30,
    ),
    medianTime(
      'Editor: CPU to load the bundle before that',
      cached.map(({ loadMs }) => loadMs),
    ),
    worstTime('Editor: CPU for both, the first time after an update', [first.loadMs + first.activateMs]),
    worstTime('Editor: a brz lock is in the view', show, 1000),
    worstTime('Editor: a released lock has left the view', clear, 1000),
    worstTime(`Editor: longest stall in a refresh of ${branches}`, [stallMs], 50),
    worstTime(`Editor: refresh of ${branches}`, [scanMs], 1500),
  ];
}
