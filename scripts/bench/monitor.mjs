// What it costs to keep 5,000 branches current, and how soon a change shows.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as delay } from 'node:timers/promises';
import { kernelWatches } from '../../test/core/monitor/harness.ts';
import { loadTestSupport } from '../lib/harness.mjs';
import { makeBranches } from './fixtures.mjs';
import { row } from './rows.mjs';
import { liveHeap, shareOfCore, timeUntil, watching } from './watching.mjs';

const { scratchFolder } = loadTestSupport('scratch');
const { startRelay } = loadTestSupport('servers/relay');
const { startSshd } = loadTestSupport('servers/sshd');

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

export async function run() {
  // First, so that memory freed from the large scan cannot hide a leak.
  const leak = await measureLeak();
  const folder = scratchFolder();
  const { branches } = makeBranches(folder, 5000, { held: 20 });
  const stalls = monitorEventLoopDelay({ resolution: 1 });
  stalls.enable();
  const rows = await watching({ HOME: scratchFolder() }, [folder], (monitor, scan) =>
    measureLarge(monitor, scan, stalls, branches[1]),
  );
  return [...rows, leak];
}

async function measureLarge(monitor, scan, stalls, branch) {
  await monitor.refresh();
  stalls.disable();
  if (monitor.snapshot.locks.length !== 20)
    throw new Error(`The monitor found ${monitor.snapshot.locks.length} of 20 locks.`);
  // The garbage of the scan is collected first: it is no cost of being idle.
  await liveHeap();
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
  const stream = () =>
    once(spawn(process.execPath, ['-e', STREAM, join(branch, '.bzr/branch')], { stdio: 'inherit' }), 'exit');
  // V8 compacts its heap once after the scan, at a time of its own choosing, which may fall in one of them.
  const shares = [await shareOfCore(stream), await shareOfCore(stream), await shareOfCore(stream)];
  const [least, median, most] = shares.sort((left, right) => left - right);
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
      'Watching 500 short locks in a row, median of 3',
      `${median.toFixed(1)}% of a core (${least.toFixed(1)} to ${most.toFixed(1)}), ${changes} redraws`,
      'under 5%, none',
      median < 5 && changes === 0,
    ),
  ];
}

async function measureLeak() {
  const sshd = await startSshd();
  const relay = await startRelay(sshd.port);
  const folder = scratchFolder();
  makeBranches(folder, 20, { held: 2 });
  const grown = await watching(sshd.env, [folder, sshd.url('sftp', folder, relay.port)], async (monitor) => {
    const usageAfter = async (refreshes) => {
      for (let round = 0; round < refreshes; round++) await monitor.refresh();
      assert.deepEqual([monitor.snapshot.locks.length, monitor.snapshot.problems], [4, []]);
      return [await liveHeap(), kernelWatches(), relay.connections, readdirSync('/proc/self/fd').length];
    };
    const before = await usageAfter(200);
    return (await usageAfter(REFRESHES)).map((value, index) => value - before[index]);
  }).finally(() => Promise.all([relay.stop(), sshd.stop()]));
  const [megabytes, ...counts] = grown;
  return row(
    'Growth in 1,000 refreshes of 20 local and 20 sftp branches',
    `${megabytes.toFixed(1)} MB, ${counts[0]} watchers, ${counts[1]} connections, ${counts[2]} descriptors`,
    'under 2 MB, none',
    megabytes < 2 && counts.every((count) => count <= 0),
  );
}
