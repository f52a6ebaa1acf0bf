import { join } from 'node:path';

/** VS Code's own watcher is told to ignore `.bzr` throughout, and nothing here refreshes. */
export async function watching(scenario, { brz, shows, isEmpty, hold }) {
  async function comesAndGoes(kind, at, ...rows) {
    const holder = await hold(kind, at);
    await shows(...rows, RegExp(`^pid ${holder.pid} Ada on \\S+$`));
    await holder.release();
    await isEmpty();
  }

  await scenario('a lock in the second workspace folder is grouped under its shared repository', () =>
    comesAndGoes(
      'branch',
      join(brz.folder, 'shared/feature'),
      'shared 1 lock',
      /^branch\/lock in use · <?\d+[mhd] · feature$/,
    ),
  );

  await scenario('a lock of a shared repository outside the workspace appears', () =>
    comesAndGoes('repository', join(brz.folder, 'shared'), 'shared 1 lock', /^repository\/lock in use · <?\d+[mhd]/),
  );

  await scenario('a lock of a repository that was created later appears', async () =>
    comesAndGoes('branch', await brz.init('projects/new/later', '--create-prefix'), 'later 1 lock'),
  );
}
