// What verdicts cost on a busy machine: a list of many stale locks beside `find` and `lsof`, and watching a live one.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, cpSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as delay } from 'node:timers/promises';
import { loadTestSupport } from '../lib/harness.mjs';
import { row } from './rows.mjs';
import { shareOfCore, timeUntil, watching } from './watching.mjs';
import { cliCommand, listCommand, measureProcess, summarise } from './whole-process.mjs';

const { createGit } = loadTestSupport('git');

const REPOSITORIES = 1000;
const STALE = 200;
const BROKEN = 1000;
const PROCESSES = 400;
const OPEN_FILES = 40;
const RUNS = 7;
/** A whole round of the monitor, whose slowest patrol comes once a minute. */
const WATCH_MS = 60_000;
const STALLS_MS = 10_000;
/** The unit of times in /proc. */
const TICK_MS = 10;

/** lsof exits with 1 when nobody has the files open. */
const BY_HAND = 'locks=$(find "$0" -name "*.lock"); echo "$locks"; lsof -w -- $locks; [ $? = 1 ]';

export async function run() {
  const git = createGit();
  const crowd = [];
  try {
    const folder = makeRepositories(git);
    await startCrowd(git.folder, crowd);
    return [...measureList(git, folder), ...(await measureWatching(git)), measureBreak(git)];
  } finally {
    for (const child of crowd) child.kill();
    rmSync(git.folder, { recursive: true, force: true });
  }
}

function makeRepositories(git) {
  const template = git.init('template');
  for (let index = 0; index < REPOSITORIES; index++) {
    const tree = git.path('all', `group-${Math.floor(index / 100)}`, `repository-${index}`);
    cpSync(template, tree, { recursive: true });
    if (index % (REPOSITORIES / STALE) === 0) writeFileSync(join(tree, '.git/index.lock'), '');
  }
  return git.path('all');
}

/** Each ends with its input, so none outlives the benchmark. */
async function startCrowd(folder, crowd) {
  const files = Array.from({ length: OPEN_FILES }, (_, index) => openSync(join(folder, `open-${index}`), 'w'));
  while (crowd.length < PROCESSES) {
    crowd.push(spawn('cat', { cwd: folder, stdio: ['pipe', 'ignore', 'ignore', ...files] }));
    await once(crowd.at(-1), 'spawn');
  }
  for (const file of files) closeSync(file);
}

function measureList({ env }, folder) {
  // The two take turns, so that a busy spell slows both.
  const rounds = Array.from({ length: RUNS }, () => {
    const [ours, byHand] = [listCommand(folder), ['sh', '-c', BY_HAND, folder]].map((each) =>
      measureProcess(each, env),
    );
    assert.deepEqual(
      JSON.parse(ours.output).locks.map(({ liveness, reason }) => (liveness === 'dead' ? liveness : reason)),
      Array(STALE).fill('dead'),
    );
    assert.equal(byHand.output.trim().split('\n').length, STALE);
    return { ours, byHand };
  });
  const [ours, byHand] = ['ours', 'byHand'].map((side) => summarise(rounds.map((round) => round[side])));
  const ratio = ours.seconds / byHand.seconds;
  const name = `Holders: ${STALE} stale locks in ${REPOSITORIES.toLocaleString('en')} repositories`;
  const times = `${ours.seconds.toFixed(2)} s (${ratio.toFixed(2)}× find and lsof: ${byHand.seconds.toFixed(2)} s)`;
  return [
    row(`${name}, best of ${RUNS}`, times, 'under 1×', ratio < 1),
    row(`${name}, peak memory`, `${Math.round(ours.megabytes)} MB`, 'under 150 MB', ours.megabytes < 150),
  ];
}

/** The CPU time of the children that have ended, which `process.cpuUsage` leaves out. */
function childrenMs() {
  const stat = readFileSync('/proc/self/stat', 'utf8');
  const [user, system] = stat
    .slice(stat.lastIndexOf(')') + 2)
    .split(' ')
    .slice(13);
  return (Number(user) + Number(system)) * TICK_MS;
}

function measureWatching(git) {
  return watching(git.env, [git.init('live')], async (monitor) => {
    const isAlive = ({ locks }) => locks[0]?.liveness === 'alive';
    const paused = await git.pauseInEditor('live');
    try {
      // Measuring stalls takes CPU time itself, so it has a period of its own, which includes the first verdict.
      const stalls = monitorEventLoopDelay({ resolution: 1 });
      stalls.enable();
      await timeUntil(monitor, isAlive);
      await delay(STALLS_MS);
      stalls.disable();
      const before = childrenMs();
      const share = (await shareOfCore(() => delay(WATCH_MS))) + (100 * (childrenMs() - before)) / WATCH_MS;
      assert.ok(isAlive(monitor.snapshot));
      const stall = stalls.max / 1e6;
      return [
        row('Holders: watching a live commit', `${share.toFixed(2)}% of a core`, 'under 1%', share < 1),
        row('Holders: watching a live commit, longest stall', `${stall.toFixed(0)} ms`, 'under 50 ms', stall < 50),
      ];
    } finally {
      await paused.kill();
    }
  });
}

function measureBreak(git) {
  const tree = git.init('fetched');
  const rounds = Array.from({ length: 3 }, () => {
    for (let index = 0; index < BROKEN; index++) writeFileSync(join(tree, `.git/refs/heads/topic-${index}.lock`), '');
    const listing = measureProcess(cliCommand('list', '--json', tree), git.env);
    assert.equal(JSON.parse(listing.output).locks.length, BROKEN);
    const breaking = measureProcess(cliCommand('break', '--yes', '--stale', '--json', tree), git.env);
    assert.deepEqual(JSON.parse(measureProcess(listCommand(tree), git.env).output).locks, []);
    return { listing, breaking };
  });
  const [listing, breaking] = ['listing', 'breaking'].map((side) => summarise(rounds.map((round) => round[side])));
  const ratio = breaking.seconds / listing.seconds;
  return row(
    `Holders: judging again and breaking ${BROKEN.toLocaleString('en')} stale locks, best of 3`,
    `${breaking.seconds.toFixed(2)} s (${ratio.toFixed(2)}× their listing: ${listing.seconds.toFixed(2)} s)`,
    'at most 3×',
    ratio <= 3,
  );
}
