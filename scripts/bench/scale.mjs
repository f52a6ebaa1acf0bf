// What ten times the branches costs. Start-up is taken off, since it would flatter the ratio.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { loadTestSupport } from '../lib/harness.mjs';
import { makeBranches } from './fixtures.mjs';
import { row } from './rows.mjs';
import { liveHeap, watching } from './watching.mjs';
import { listCommand, measure, summarise } from './whole-process.mjs';

const { scratchFolder } = loadTestSupport('scratch');
const { startBrzServe } = loadTestSupport('servers/smart');
const { startSshd } = loadTestSupport('servers/sshd');

const ABOUT_TEN = 12;
const RUNS = 3;
const SFTP_MEGABYTES = 150;

/** `cost(count)` gives `seconds` and `megabytes`. */
async function compare(name, count, cost, maxMegabytes) {
  const [base, small, large] = [await cost(1), await cost(count), await cost(10 * count)];
  const [time, memory] = ['seconds', 'megabytes'].map(
    (field) => (large[field] - base[field]) / (small[field] - base[field]),
  );
  return row(
    `${name}: ${count.toLocaleString('en')} branches, then ten times as many`,
    `${time.toFixed(1)}× the time (${large.seconds.toFixed(1)} s), ${memory.toFixed(1)}× the memory (${Math.round(large.megabytes)} MB)`,
    maxMegabytes ? `about 10×, under ${maxMegabytes} MB` : 'about 10×',
    Math.max(time, memory) <= ABOUT_TEN && large.megabytes < (maxMegabytes ?? Infinity),
  );
}

export async function run() {
  const folder = scratchFolder();
  const at = (count) => join(folder, String(count));
  const heldOf = (count) => Math.ceil(count / 100);
  for (const count of [1, 500, 5000, 50_000]) makeBranches(at(count), count, { held: heldOf(count) });
  const sshd = await startSshd();
  const served = await startBrzServe(folder, sshd.env);

  const listing = (locationOf) => (count) => {
    const runs = Array.from({ length: RUNS }, () => measure(listCommand(locationOf(count)), sshd.env));
    assert.equal(runs[0].locks.length, heldOf(count));
    return summarise(runs);
  };
  const watched = async (count) => {
    const runs = [];
    for (let round = 0; round < RUNS; round++) {
      const before = await liveHeap();
      runs.push(
        await watching(sshd.env, [at(count)], async (_, scanMs) => ({
          seconds: scanMs / 1000,
          megabytes: (await liveHeap()) - before,
        })),
      );
    }
    return summarise(runs);
  };
  try {
    return [
      await compare('List, local', 5000, listing(at)),
      await compare(
        'List, sftp',
        500,
        listing((count) => sshd.url('sftp', at(count))),
        SFTP_MEGABYTES,
      ),
      await compare(
        'List, bzr',
        500,
        listing((count) => served.url(String(count))),
      ),
      await compare('Watch, local', 500, watched),
    ];
  } finally {
    await Promise.all([sshd.stop(), served.stop()]);
  }
}
