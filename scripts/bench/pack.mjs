// Pack beside `brz pack`, its memory on a very large repository, and how long it keeps the event loop.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { loadCore, loadTestSupport } from '../lib/harness.mjs';
import { breezyEnvironment } from './fixtures.mjs';
import { manyPacks } from './many-packs.mjs';
import { row, worstTime } from './rows.mjs';
import { cliCommand, measureProcess } from './whole-process.mjs';

const { scratchFolder } = loadTestSupport('scratch');
const { Lockkeeper } = loadCore('lockkeeper');
const { LockDirectory } = loadCore('bazaar/lock-directory');
const { Encoder } = loadCore('bazaar/packs/encoder');
const { NewPack } = loadCore('bazaar/packs/new-pack');
const { Publication } = loadCore('bazaar/packs/publication');
const { PackRepository } = loadCore('bazaar/packs/repository');

const PACKS = 20;
const REVISIONS_PER_PACK = 1000;
const LEAST_SPEED_UP = 2;
const MOST_MEGABYTES = 300;
const MOST_SIZE_RATIO = 1.25;
const LARGE_PACKS = 4;
/** In megabytes. */
const LARGE_FILES = [200, 20, ...Array(10).fill(8), ...Array(200).fill(1)];
/** Each pack has a version of these, so they are compressed again. The first is about the largest that is. */
const CHANGING_FILES = [33, 20, ...Array(100).fill(0.25)];
const KEYS_PER_LARGE_PACK = 500_000;

const env = breezyEnvironment(scratchFolder());
const packsOf = (folder) => readdirSync(join(folder, '.bzr/repository/packs'));
const bytesOf = (folder) => statSync(join(folder, '.bzr/repository/packs', packsOf(folder)[0])).size;

const longHistory = () => manyPacks(PACKS, REVISIONS_PER_PACK, env);

/** Each pack has half a million small pages, and files that do not compress: many in two versions, and one very large. */
async function largeRepository() {
  const folder = join(scratchFolder(), 'large');
  execFileSync('brz', ['init-shared-repository', '--quiet', '--format=2a', folder], { env });
  const files = await new Lockkeeper({ environment: env }).connector.open(join(folder, '.bzr/repository'));
  const { format } = await PackRepository.open(files);
  const lock = new LockDirectory(files.clone('lock'), { identity: { user: 'Bo', ownNames: [], stealDead: false } });
  const changing = CHANGING_FILES.map((megabytes) => randomBytes(megabytes * 1e6));
  for (let number = 0; number < LARGE_PACKS; number++) {
    // A write group would look each key up, which takes many times longer.
    const pack = new NewPack(files, format);
    const encoder = new Encoder(pack);
    const add = (sort, key, bytes) => encoder.add(sort, { key, parents: [], bytes });
    for (let page = 0; page < KEYS_PER_LARGE_PACK; page++) {
      const bytes = Buffer.from(`chkleaf:\n4096\n1\n1\nfile${page % 5000}\n\x001\nrevision ${number} ${page}\n`);
      await add('page', `sha1:${createHash('sha1').update(bytes).digest('hex')}`, bytes);
    }
    for (const [file, megabytes] of LARGE_FILES.entries()) {
      const bytes = randomBytes(megabytes * 1e6);
      await add('text', `file${number}-${file}\0first`, bytes);
      if (megabytes < 100) await add('text', `file${number}-${file}\0second`, bytes.fill(0, 1000, 2000));
    }
    for (const [file, bytes] of changing.entries())
      await add('text', `changing${file}\0version${number}`, bytes.fill(number, 1000, 2000));
    await encoder.flush();
    await new Publication(files, format, lock).publish(pack.finish(), [], {});
  }
  return folder;
}

async function longestStall(folder) {
  const keeper = new Lockkeeper({ environment: env });
  const stalls = monitorEventLoopDelay({ resolution: 1 });
  stalls.enable();
  await keeper.maintenance.pack(await keeper.maintenance.planPack(folder));
  stalls.disable();
  await keeper.close();
  return stalls.max / 1e6;
}

export async function run() {
  const [mine, theirs] = [await longHistory(), await longHistory()];
  const ours = measureProcess(cliCommand('pack', '--yes', mine), env);
  const breezy = measureProcess(['brz', 'pack', '--quiet', theirs], env);
  const logOf = (folder) => execFileSync('brz', ['log', '-v', '-r-200..', folder], { env, encoding: 'utf8' });
  assert.deepEqual([packsOf(mine).length, logOf(mine)], [1, logOf(theirs)]);
  const speedUp = breezy.seconds / ours.seconds;
  const stall = await longestStall(await longHistory());

  const large = await largeRepository();
  const { megabytes, seconds } = measureProcess(cliCommand('pack', '--yes', large), env);
  assert.ok(packsOf(large).length === 1 && bytesOf(large) > 2e9);
  rmSync(large, { recursive: true });

  const title = `Pack ${(PACKS * REVISIONS_PER_PACK).toLocaleString('en')} revisions`;
  const size = (folder) => `${(bytesOf(folder) / 1e6).toFixed(1)} MB`;
  return [
    {
      ...row(
        title,
        `${ours.seconds.toFixed(1)} s (${speedUp.toFixed(1)}×)`,
        `at least ${LEAST_SPEED_UP}×`,
        speedUp >= LEAST_SPEED_UP,
      ),
      breezy: `${breezy.seconds.toFixed(1)} s`,
    },
    {
      ...row(
        `${title}: size of the pack`,
        size(mine),
        `at most ${MOST_SIZE_RATIO}× Breezy's`,
        bytesOf(mine) <= MOST_SIZE_RATIO * bytesOf(theirs),
      ),
      breezy: size(theirs),
    },
    worstTime(`${title}: longest stall`, [stall]),
    row(
      'Pack 2 GB with 2 million keys: peak memory',
      `${Math.round(megabytes)} MB, in ${Math.round(seconds)} s`,
      `at most ${MOST_MEGABYTES} MB`,
      megabytes <= MOST_MEGABYTES,
    ),
  ];
}
