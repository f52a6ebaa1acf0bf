// Programs that Debian has too old or not at all. They come from conda-forge, and from no other channel.
import { join } from 'node:path';
import { cached, cacheFolder } from '../code-server/cache.mjs';
import { findProgram, run } from '../lib/processes.mjs';

/** What `micromamba create` is asked for. Raise `revision` with any change, so that the old install is not used. */
const TOOL_SETS = {
  current: { revision: 1, request: ['git>=2.54', 'jujutsu>=0.40'] },
  // Only for the JGit among its plugins.
  gradle: { revision: 1, request: ['--no-deps', 'gradle>=9'] },
  // The lock server, and its client. Both use the system's Git.
  lfs: { revision: 1, request: ['--no-deps', 'gitea', 'git-lfs'] },
  rclone: { revision: 1, request: ['rclone'] },
  // Run under Wine.
  windows: { revision: 1, request: ['--platform', 'win-64', 'nodejs=20'] },
};

const folderName = (set) => `conda-${set}-${TOOL_SETS[set].revision}`;

/** Where a set is, once installed. */
export const condaPrefix = (set) => join(cacheFolder(), folderName(set), 'prefix');

function install(set) {
  return cached(folderName(set), (staging) => {
    // Programs have their prefix written into them, so they are told where they will end up.
    const place = ['--prefix', join(staging, 'prefix'), '--relocate-prefix', condaPrefix(set)];
    const source = ['--override-channels', '--channel', 'conda-forge'];
    return run('micromamba', ['create', '--yes', ...place, ...source, ...TOOL_SETS[set].request], { quiet: true });
  });
}

export async function installCondaTools(sets = Object.keys(TOOL_SETS)) {
  if (findProgram('micromamba')) {
    for (const set of sets) await install(set);
    return;
  }
  const advice = 'Several programs that the tests run come from conda-forge. Install micromamba to get them.';
  if (process.env.CI === 'true') throw new Error(advice);
  console.warn(`${advice}\nThe tests that need them will be skipped.`);
}
