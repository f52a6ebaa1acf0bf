// Pack beside `brz pack`, its memory on a very large repository, and how long it keeps the event loop.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  appendFileSync,
  cpSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { cached } from '../code-server/cache.mjs';
import { loadCore, loadTestSupport } from '../lib/harness.mjs';
import { root } from '../lib/project.mjs';
import { breezyEnvironment } from './fixtures.mjs';
import { row, worstTime } from './rows.mjs';
import { cliCommand, measureProcess, PYTHON } from './whole-process.mjs';

const { scratchFolder } = loadTestSupport('scratch');
const { Lockkeeper } = loadCore('lockkeeper');
const { formatIndex, formatNameIndex } = loadCore('bazaar/indices/index');
const { indexShape, packFormatOf } = loadCore('bazaar/packs/layout');
const { PACK_END, PACK_START } = loadCore('bazaar/packs/pack-files');

const PACKS = 20;
const REVISIONS_PER_PACK = 1000;
const LEAST_SPEED_UP = 2;
const MOST_MEGABYTES = 300;
const LARGE_RECORDS = [1_700_000_000, 100_000_000, 100_000_000, 100_000_000];
const KEYS_PER_LARGE_PACK = 500_000;

const env = breezyEnvironment(scratchFolder());
const packsOf = (folder) => readdirSync(join(folder, '.bzr/repository/packs'));
const bytesOf = (folder) => statSync(join(folder, '.bzr/repository/packs', packsOf(folder)[0])).size;

/** It takes Breezy about a minute to make, so it is kept. */
async function longHistory() {
  const script = join(root, 'scripts/bench/many-packs.py');
  const args = ['2a', String(PACKS), String(REVISIONS_PER_PACK)];
  const version = createHash('sha1').update(readFileSync(script)).update(args.join()).digest('hex').slice(0, 12);
  const kept = await cached(`many-packs-${version}`, (folder) =>
    execFileSync(PYTHON, [script, join(folder, 'branch'), ...args], { env }),
  );
  const copy = join(scratchFolder(), 'branch');
  cpSync(join(kept, 'branch'), copy, { recursive: true });
  return copy;
}

/** Each pack has one record of zeros, which all its keys share. Packing never opens a record. */
function largeRepository() {
  const folder = join(scratchFolder(), 'large');
  execFileSync('brz', ['init-shared-repository', '--quiet', '--format=2a', folder], { env });
  const file = (path) => join(folder, '.bzr/repository', path);
  const format = packFormatOf(readFileSync(file('format'), 'utf8'));
  const zeros = Buffer.alloc(1_000_000);
  const names = LARGE_RECORDS.map((length, number) => {
    const head = `B${length}\n${number}\n\n`;
    const hash = createHash('md5').update(PACK_START + head);
    for (let done = 0; done < length; done += zeros.length) hash.update(zeros);
    const name = hash.update(PACK_END).digest('hex');
    const pack = file(`packs/${name}.pack`);
    writeFileSync(pack, PACK_START + head);
    truncateSync(pack, PACK_START.length + head.length + length);
    appendFileSync(pack, PACK_END);

    const keys = Array.from({ length: KEYS_PER_LARGE_PACK }, (_, key) =>
      createHash('sha1').update(`${number} ${key}`).digest('hex'),
    );
    const value = `${PACK_START.length} ${head.length + length} 0 1`;
    const entries = keys.sort().map((key) => ({ key: [`sha1:${key}`], value, references: [] }));
    const sizes = format.suffixes.map((suffix) => {
      const index = formatIndex('btree', indexShape(format, suffix), suffix === 'cix' ? entries : []);
      writeFileSync(file(`indices/${name}.${suffix}`), index);
      return index.length;
    });
    return { key: name, value: sizes.join(' ') };
  });
  writeFileSync(file('pack-names'), formatNameIndex('btree', names));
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

  const large = largeRepository();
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
    { ...row(`${title}: size of the pack`, size(mine)), breezy: size(theirs) },
    worstTime(`${title}: longest stall`, [stall]),
    row(
      'Pack 2 GB with 2 million keys: peak memory',
      `${Math.round(megabytes)} MB, in ${Math.round(seconds)} s`,
      `at most ${MOST_MEGABYTES} MB`,
      megabytes <= MOST_MEGABYTES,
    ),
  ];
}
