import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run } from '../lib/processes.mjs';

/** V8 caches only the functions that have run, so the launcher writes its cache after listing a sample lock. */
export async function writeCodeCache(launcher) {
  const folder = await mkdtemp(join(tmpdir(), 'lockkeeper-build-'));
  try {
    await mkdir(join(folder, '.bzr/branch-lock/held'), { recursive: true });
    await writeFile(join(folder, '.bzr/branch-format'), 'Bazaar-NG meta directory, format 1\n');
    await writeFile(join(folder, '.bzr/branch-lock/held/info'), 'hostname: sample\nnonce: n\npid: 1\nstart_time: 1\n');
    const env = { HOME: folder, SystemRoot: process.env.SystemRoot };
    await run(process.execPath, [launcher, 'list', '--recursive', '--json', folder], { env, quiet: true });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
