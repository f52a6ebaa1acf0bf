// A long history in format 2a, with trees.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cached } from '../code-server/cache.mjs';
import { loadTestSupport } from '../lib/harness.mjs';
import { root } from '../lib/project.mjs';
import { PYTHON } from './whole-process.mjs';

const { scratchFolder } = loadTestSupport('scratch');

/** Gives a fresh copy of the branch. Breezy takes about a minute to make it, so it is kept. */
export async function manyPacks(packs, revisionsPerPack, env) {
  const script = join(root, 'scripts/bench/many-packs.py');
  const args = ['2a', String(packs), String(revisionsPerPack)];
  const version = createHash('sha1').update(readFileSync(script)).update(args.join()).digest('hex').slice(0, 12);
  const kept = await cached(`many-packs-${version}`, (folder) =>
    execFileSync(PYTHON, [script, join(folder, 'branch'), ...args], { env }),
  );
  const copy = join(scratchFolder(), 'branch');
  cpSync(join(kept, 'branch'), copy, { recursive: true });
  return copy;
}
