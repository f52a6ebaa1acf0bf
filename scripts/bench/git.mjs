// A scan of 50,000 loose refs beside `find`, and what a long rebase costs whoever watches the repository.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as delay } from 'node:timers/promises';
import { loadCore, loadTestSupport } from '../lib/harness.mjs';
import { row } from './rows.mjs';
import { timeUntil, watching } from './watching.mjs';

const { Lockkeeper } = loadCore('lockkeeper');
const { createGit } = loadTestSupport('git');

const REFS = 50_000;
const COMMITS = 500;
const RUNS = 9;

export async function run() {
  const git = createGit();
  try {
    const rows = [await measureRebase(git)];
    for (const folders of [1, 500]) rows.push(await measureScan(git, makeRefs(git, folders), folders));
    rows.push(...(await measureWatching(git, 'refs-1')), await measureCheck(git, 'refs-500', 'loose'));
    git.run('refs-500', 'pack-refs', '--all');
    return [...rows, await measureCheck(git, 'refs-500', 'packed')];
  } finally {
    rmSync(git.folder, { recursive: true, force: true });
  }
}

function makeRefs(git, folders) {
  const tree = git.init(`refs-${folders}`);
  const commit = git.run(`refs-${folders}`, 'rev-parse', 'HEAD');
  for (let index = 0; index < REFS; index++) {
    const folder = join(tree, `.git/refs/heads/team-${index % folders}`);
    if (index < folders) mkdirSync(folder);
    writeFileSync(join(folder, `topic-${index}`), commit);
  }
  return tree;
}

async function measureScan(git, tree, folders) {
  const lock = join(tree, '.git/refs/heads/team-0/topic-0.lock');
  writeFileSync(lock, '');
  let [ours, find] = [Infinity, Infinity];
  for (let round = 0; round < RUNS; round++) {
    const keeper = new Lockkeeper({ environment: git.env, blocking: true });
    const started = performance.now();
    assert.equal((await keeper.list([tree])).locks.length, 1);
    const between = performance.now();
    assert.equal(execFileSync('find', [join(tree, '.git/refs'), '-name', '*.lock'], { encoding: 'utf8' }).trim(), lock);
    [ours, find] = [Math.min(ours, between - started), Math.min(find, performance.now() - between)];
  }
  rmSync(lock);
  const name = `Git: 50,000 loose refs in ${folders === 1 ? 'one folder' : `${folders} folders`}, best of ${RUNS}`;
  return row(name, `${ours.toFixed(0)} ms (find: ${find.toFixed(0)} ms)`, 'within twice find', ours <= 2 * find);
}

async function measureCheck(git, name, storage) {
  writeFileSync(git.path(name, '.git/refs/heads/broken'), Buffer.alloc(41));
  let best = Infinity;
  for (let round = 0; round < RUNS; round++) {
    const keeper = new Lockkeeper({ environment: git.env, blocking: true });
    const started = performance.now();
    assert.equal((await keeper.maintenance.check(git.path(name))).findings.length, 1);
    best = Math.min(best, performance.now() - started);
  }
  rmSync(git.path(name, '.git/refs/heads/broken'));
  return row(
    `Git: check of 50,000 ${storage} refs, best of ${RUNS}`,
    `${best.toFixed(0)} ms`,
    'under 500 ms',
    best < 500,
  );
}

function measureRebase(git) {
  const tree = git.init('rebase');
  const commits = Array.from({ length: COMMITS }, (_, index) => {
    const parent = index === 0 ? 'from refs/heads/main\n' : '';
    return `commit refs/heads/topic\ncommitter Ada <ada@example.test> 1700000000 +0000\ndata 4\nEdit\n${parent}M 644 inline f${index}\ndata 1\nx\n`;
  });
  execFileSync('git', ['fast-import', '--quiet'], { cwd: tree, env: git.env, input: commits.join('') });
  git.commit('rebase');
  git.run('rebase', 'checkout', 'topic');
  return watching(git.env, [tree], async (monitor) => {
    await delay(2000);
    let changes = 0;
    monitor.onDidChange(() => changes++);
    const rebase = spawn('git', ['rebase', 'main'], { cwd: tree, env: git.env, stdio: 'ignore' });
    const [usage, started] = [process.cpuUsage(), performance.now()];
    const [status] = await once(rebase, 'exit');
    const { user, system } = process.cpuUsage(usage);
    const elapsed = performance.now() - started;
    const share = (user + system) / 10 / elapsed;
    assert.equal(status, 0);
    await delay(1000);
    const ours = `${share.toFixed(1)}% of a core for ${(elapsed / 1000).toFixed(1)} s, ${changes} redraws`;
    return row(`Git: watching a rebase of ${COMMITS} commits`, ours, 'under 5%, none', share < 5 && changes === 0);
  });
}

async function measureWatching(git, name) {
  const stalls = monitorEventLoopDelay({ resolution: 1 });
  stalls.enable();
  return watching(git.env, [git.path(name)], async (monitor) => {
    await delay(2000);
    stalls.disable();
    const paused = await git.pauseInEditor(name);
    const shown = await timeUntil(monitor, ({ locks }) => locks[0]?.liveness === 'alive').finally(paused.kill);
    const dead = await timeUntil(monitor, ({ locks }) => locks.length === 1 && locks[0].liveness !== 'alive');
    const stall = stalls.max / 1e6;
    return [
      row('Git: watching 50,000 refs: longest stall', `${stall.toFixed(0)} ms`, 'under 50 ms', stall < 50),
      row(
        'Git: watching 50,000 refs: a lock shows, and outlives its process',
        `${shown.toFixed(0)} ms, ${dead.toFixed(0)} ms`,
        'within 1 s, 5 s',
        shown < 1000 && dead < 5000,
      ),
    ];
  });
}
