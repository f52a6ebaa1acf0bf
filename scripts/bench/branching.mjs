// Sprout beside `brz branch`, and a push of ten revisions beside `brz push`, on 20,000 revisions and on a tenth of that.
import assert from 'node:assert/strict';
import { execFile, execFileSync } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { loadTestSupport } from '../lib/harness.mjs';
import { manyPacks } from './many-packs.mjs';
import { row } from './rows.mjs';
import { cliCommand, measuredCommand } from './whole-process.mjs';

const { createBrz } = loadTestSupport('brz');
const { scratchFolder } = loadTestSupport('scratch');
const { startRelay } = loadTestSupport('servers/relay');
const { startSshd } = loadTestSupport('servers/sshd');

const PACKS = 20;
const ROUND_TRIP_MS = 50;
const PUSHED = 10;

const tipOf = (branch) => readFileSync(join(branch, '.bzr/branch/last-revision'), 'utf8');
const seconds = (run) => `${run.seconds.toFixed(1)} s`;
const cost = (run) => `${seconds(run)}, ${run.cpuSeconds.toFixed(1)} s of CPU, ${Math.round(run.megabytes)} MB`;

/** The relay runs in this process, which therefore must not block. */
async function measure(command, env) {
  const [program, ...args] = measuredCommand(command);
  return JSON.parse((await promisify(execFile)(program, args, { env })).stdout);
}

async function race(revisionsPerPack, env, urlOf) {
  const brz = (...args) => execFileSync('brz', [...args, '--quiet'], { env, encoding: 'utf8' });
  const source = await manyPacks(PACKS, revisionsPerPack, env);
  brz('pack', '--clean-obsolete-packs', source);
  const [ours, theirs, oursFar, theirsFar] = [1, 2, 3, 4].map(() => join(scratchFolder(), 'branch'));
  const sprout = await measure(cliCommand('sprout', source, ours), env);
  const branch = await measure(['brz', 'branch', '--quiet', source, theirs], env);
  assert.deepEqual([tipOf(ours), brz('status', ours)], [tipOf(theirs), '']);

  for (const far of [oursFar, theirsFar]) cpSync(source, far, { recursive: true });
  for (let number = 0; number < PUSHED; number++) {
    cpSync(import.meta.filename, join(theirs, `file${number}`));
    brz('commit', '-m', 'more', theirs);
  }
  const push = await measure(cliCommand('push', theirs, urlOf(oursFar)), env);
  const breezyPush = await measure(['brz', 'push', '--quiet', '-d', theirs, urlOf(theirsFar)], env);
  assert.deepEqual([tipOf(oursFar), tipOf(theirsFar)], [tipOf(theirs), tipOf(theirs)]);
  return { sprout, branch, push, breezyPush };
}

function growth(name, large, small, most) {
  const [time, memory] = ['seconds', 'megabytes'].map((key) => large[key] / small[key]);
  const ours = `${time.toFixed(1)}× the time, ${memory.toFixed(1)}× the memory`;
  return row(`${name}, against a tenth of the history`, ours, `at most ${most}×`, Math.max(time, memory) <= most);
}

export async function run() {
  const sshd = await startSshd();
  const relay = await startRelay(sshd.port, { roundTripMs: ROUND_TRIP_MS });
  const { env } = createBrz(sshd.env);
  const urlOf = (path) => sshd.url('sftp', path, relay.port);
  const [small, large] = [await race(100, env, urlOf), await race(1000, env, urlOf)];
  await Promise.all([relay.stop(), sshd.stop()]);
  const { sprout, branch, push, breezyPush } = large;
  const pushing = `Push ${PUSHED} revisions over SFTP at ${ROUND_TRIP_MS} ms`;
  return [
    {
      ...row('Sprout 20,000 revisions', cost(sprout), 'as fast', sprout.seconds <= branch.seconds),
      breezy: cost(branch),
    },
    growth('Sprout', sprout, small.sprout, 10),
    { ...row(pushing, cost(push), 'half the time', push.seconds <= breezyPush.seconds / 2), breezy: cost(breezyPush) },
    growth('Push', push, small.push, 1.5),
  ];
}
