/** Servers that `npm test` fetches, and that are not on PATH. Guard with `needsServers(...)`. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { condaPrefix } from '../../../scripts/test/conda-tools.mjs';
import { unpackedRoot } from '../../../scripts/test/unpacked-servers.mjs';

export const proftpdModules = join(unpackedRoot(), 'usr/lib/proftpd');

export const serverPrograms = {
  proftpd: join(unpackedRoot(), 'usr/sbin/proftpd'),
  'pure-ftpd': join(unpackedRoot(), 'usr/sbin/pure-ftpd'),
  'pure-pw': join(unpackedRoot(), 'usr/bin/pure-pw'),
  nginx: join(unpackedRoot(), 'usr/sbin/nginx'),
  dropbear: '/usr/sbin/dropbear',
  rclone: join(condaPrefix('rclone'), 'bin/rclone'),
  gitea: join(condaPrefix('lfs'), 'bin/gitea'),
  'git-lfs': join(condaPrefix('lfs'), 'bin/git-lfs'),
};

export function needsServers(...names) {
  const missing = names.filter((name) => !existsSync(serverPrograms[name])).join(' and ');
  if (missing && process.env.CI === 'true') throw new Error(`Missing: ${missing}. Run npm test to install it.`);
  return { skip: missing !== '' && `needs ${missing}` };
}
