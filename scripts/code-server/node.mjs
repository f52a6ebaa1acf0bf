// Each release of code-server runs on one major version of Node, which need not be the one that runs us.
import { join } from 'node:path';
import { findProgram, run } from '../lib/processes.mjs';
import { cached } from './cache.mjs';

/** Gives the folder that holds `bin/node` and its headers. */
export async function installNode(major) {
  const folder = await cached(`node-${major}-conda-forge`, (staging, final) => {
    const micromamba = findProgram('micromamba');
    if (!micromamba)
      throw new Error(
        `This editor needs Node ${major}. Run this with Node ${major}, or install micromamba, which fetches it from conda-forge.`,
      );
    // Conda's files hold their own path, which must be the one that they have after the move.
    const place = ['--prefix', join(staging, 'runtime'), '--relocate-prefix', join(final, 'runtime')];
    const source = ['--override-channels', '--channel', 'conda-forge', `nodejs=${major}`];
    return run(micromamba, ['create', '--yes', ...place, ...source], { quiet: true });
  });
  return join(folder, 'runtime');
}
