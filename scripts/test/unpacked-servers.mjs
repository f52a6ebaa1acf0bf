// Debian's FTP servers conflict with each other, and others start a service. So these are unpacked, and not installed.
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { cached, cacheFolder } from '../code-server/cache.mjs';
import { findProgram, run } from '../lib/processes.mjs';

/** Their libraries are in debian-packages.txt. Raise the folder's number with any change. */
const PACKAGES = ['proftpd-core', 'proftpd-mod-crypto', 'pure-ftpd', 'pure-ftpd-common', 'nginx'];
const FOLDER = 'debian-servers-1';

export const unpackedRoot = () => join(cacheFolder(), FOLDER);

export async function unpackServers() {
  if (!findProgram('apt-get')) return;
  await cached(FOLDER, async (folder) => {
    const download = () => run('apt-get', ['download', ...PACKAGES], { cwd: folder, quiet: true });
    // The lists may be absent, or older than the archive.
    await download().catch(() => run('apt-get', ['update'], { quiet: true }).then(download));
    for (const name of await readdir(folder)) {
      await run('dpkg', ['--extract', join(folder, name), folder], { quiet: true });
      await rm(join(folder, name));
    }
  });
}
