// What it costs to keep 5,000 branches current, and how soon a change shows.
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as delay } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Lockkeeper } from '../../src/core/lockkeeper.ts';
import { Monitor } from '../../src/core/monitor/monitor.ts';
import { makeBranches } from './fixtures.mjs';

const BRANCHES = 5000;
const IDLE_MS = 20_000;
const REFRESHES = 1000;

/** 500 short locks, each with a rewrite of the tip, as in a long rebase. */
const STREAM = `
const fs = require('node:fs');
const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
process.chdir(process.argv[1]);
for (let turn = 0; turn < 500; turn++) {
  fs.mkdirSync('lock/k.tmp');
  fs.writeFileSync('lock/k.tmp/info', 'hostname: box9\\nnonce: s' + turn + '\\npid: 1\\nstart_time: 1\\nuser: Bo\\n');
  fs.renameSync('lock/k.tmp', 'lock/held');
  fs.writeFileSync('last-revision', '0 null:\\n');
  pause(15);
  fs.renameSync('lock/held', 'lock/r.tmp');
  fs.rmSync('lock/r.tmp', { recursive: true });
  pause(5);
}`;

const row = (name, ours, target, met) => ({ name, ours, breezy: '', target, met });

export async function run() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'lockkeeper-monitor-')));
  const keeper = new Lockkeeper({ environment: { HOME: join(folder, 'home') } });
  const monitor = new Monitor(keeper, { exclude: () => [], mayContact: () => false, pollMs: () => 30_000 });
  try {
    mkdirSync(join(folder, 'home'));
    const { branches } = makeBranches(join(folder, 'large'), BRANCHES, { held: 20 });
    makeBranches(join(folder, 'small'), 20, { held: 2 });
    // First, so that memory freed from the large scan cannot hide a leak.
    const leak = await measureLeak(monitor, join(folder, 'small'));
    return [...(await measureLarge(monitor, join(folder, 'large'), branches[1])), leak];
  } finally {
    monitor.dispose();
    rmSync(folder, { recursive: true, force: true });
  }
}

async function measureLarge(monitor, folder, branch) {
  const stalls = monitorEventLoopDelay({ resolution: 1 });
  stalls.enable();
  const scan = await timeUntil(
    monitor,
    ({ scanning }) => !scanning,
    () => watch(monitor, folder),
  );
  await monitor.refresh();
  stalls.disable();
  if (monitor.snapshot.locks.length !== 20)
    throw new Error(`The monitor found ${monitor.snapshot.locks.length} of 20 locks.`);
  // The garbage of the scan is collected first: it is no cost of being idle.
  await collectGarbage();
  const idle = await shareOfCore(() => delay(IDLE_MS));

  const lock = join(branch, '.bzr/branch/lock');
  mkdirSync(join(lock, 'k.tmp'));
  writeFileSync(join(lock, 'k.tmp/info'), 'hostname: box9\nnonce: n\npid: 1\nstart_time: 1\nuser: Bo\n');
  const taken = await timeUntil(
    monitor,
    ({ locks }) => locks.length === 21,
    () => renameSync(join(lock, 'k.tmp'), join(lock, 'held')),
  );
  const released = await timeUntil(
    monitor,
    ({ locks }) => locks.length === 20,
    () => rmSync(join(lock, 'held'), { recursive: true }),
  );

  let changes = 0;
  const subscription = monitor.onDidChange(() => changes++);
  const stream = await shareOfCore(() =>
    once(spawn(process.execPath, ['-e', STREAM, join(branch, '.bzr/branch')], { stdio: 'inherit' }), 'exit'),
  );
  subscription.dispose();
  const stall = stalls.max / 1e6;
  return [
    row(
      'Watching 5,000 branches: longest stall in a scan and a refresh',
      `${stall.toFixed(0)} ms (scan: ${(scan / 1000).toFixed(1)} s)`,
      'under 50 ms',
      stall < 50,
    ),
    row('Watching 5,000 branches: idle', `${idle.toFixed(2)}% of a core`, 'under 1%', idle < 1),
    row(
      'Watching 5,000 branches: a lock shows, and goes',
      `${taken.toFixed(0)} ms, ${released.toFixed(0)} ms`,
      'within 1 s',
      Math.max(taken, released) < 1000,
    ),
    row(
      'Watching 500 short locks in a row',
      `${stream.toFixed(1)}% of a core, ${changes} redraws`,
      'under 5%, none',
      stream < 5 && changes === 0,
    ),
  ];
}

async function measureLeak(monitor, folder) {
  await timeUntil(
    monitor,
    ({ scanning }) => !scanning,
    () => watch(monitor, folder),
  );
  const usageAfter = async (refreshes) => {
    for (let round = 0; round < refreshes; round++) await monitor.refresh();
    await collectGarbage();
    return { megabytes: process.memoryUsage().heapUsed / 1e6, watchers: countWatchers() };
  };
  const before = await usageAfter(100);
  const after = await usageAfter(REFRESHES);
  const [megabytes, watchers] = [after.megabytes - before.megabytes, after.watchers - before.watchers];
  return row(
    'Growth in 1,000 refreshes of 20 branches',
    `${megabytes.toFixed(1)} MB, ${watchers} watchers`,
    'under 2 MB, none',
    megabytes < 2 && watchers === 0,
  );
}

function watch(monitor, location) {
  monitor.setLocations([{ location, recursive: true, optional: false }]);
}

async function timeUntil(monitor, condition, act) {
  const started = performance.now();
  act();
  while (!condition(monitor.snapshot)) {
    if (performance.now() - started > 120_000) throw new Error(`The monitor never showed ${condition}.`);
    await delay(5);
  }
  return performance.now() - started;
}

async function shareOfCore(work) {
  const [usage, started] = [process.cpuUsage(), performance.now()];
  await work();
  const { user, system } = process.cpuUsage(usage);
  return (user + system) / 10 / (performance.now() - started);
}

async function collectGarbage() {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  await delay(1000);
}

function countWatchers() {
  if (process.platform !== 'linux') return 0;
  const read = (name) => {
    try {
      return readFileSync(`/proc/self/fdinfo/${name}`, 'utf8');
    } catch {
      return '';
    }
  };
  return readdirSync('/proc/self/fdinfo').flatMap((name) => read(name).match(/^inotify /gm) ?? []).length;
}
