// The memory that backing up and restoring a very large repository takes.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadTestSupport } from '../lib/harness.mjs';
import { breezyEnvironment } from './fixtures.mjs';
import { row } from './rows.mjs';
import { cliCommand, measureProcess } from './whole-process.mjs';

const { scratchFolder } = loadTestSupport('scratch');

const MOST_MEGABYTES = 300;
/** Enough of them to keep every copier busy. Only listed packs are checked, so these are zeros. */
const PACK_BYTES = [800_000_000, 300_000_000, 300_000_000, 300_000_000, 300_000_000];

export async function run() {
  const env = breezyEnvironment(scratchFolder());
  const folder = join(scratchFolder(), 'large');
  execFileSync('brz', ['init', '--quiet', folder], { env });
  const packIn = (control, number) => join(folder, control, `repository/packs/${number}.pack`);
  PACK_BYTES.forEach((size, number) => {
    writeFileSync(packIn('.bzr', number), '');
    truncateSync(packIn('.bzr', number), size);
  });

  const measure = (name, args, copy) => {
    const { megabytes, seconds } = measureProcess(cliCommand(...args), env);
    PACK_BYTES.forEach((size, number) => assert.equal(statSync(packIn(copy, number)).size, size));
    const figures = `${Math.round(megabytes)} MB, in ${Math.round(seconds)} s`;
    return row(`${name} 2 GB: peak memory`, figures, `at most ${MOST_MEGABYTES} MB`, megabytes <= MOST_MEGABYTES);
  };
  const rows = [
    measure('Back up', ['back-up', folder], 'backup.bzr.~1~'),
    measure('Restore', ['restore', '--yes', join(folder, 'backup.bzr.~1~')], '.bzr'),
  ];
  rmSync(folder, { recursive: true });
  return rows;
}
