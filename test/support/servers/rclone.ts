import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from '../scratch';
import { freePort, startServerProcess } from './process';
import { serverPrograms } from './programs';

/**
 * At zero, the timer that clears the cache spins, and crashes the server if it meets a rename. It is set to twice this
 * time, which overflows into the far future, while every listing is still too old to keep.
 */
const NO_CACHE = '--dir-cache-time=-200y';

/**
 * `rclone serve` of `root` as `/`, over ftp, sftp or http. The first two take `ada`, password `secret`.
 * Its cache of directories is off, so that it sees what a test writes. For sftp, `knownHosts` is the line that trusts it.
 */
export async function startRclone(protocol, { root = scratchFolder(), flags = [] } = {}) {
  const port = await freePort();
  const home = scratchFolder();
  const key = join(home, 'key');
  const args = ['serve', protocol, root, '--addr', `127.0.0.1:${port}`, NO_CACHE];
  if (protocol !== 'http') args.push('--user', 'ada', '--pass', 'secret');
  // Its own range is among the ports that the system hands to other tests.
  if (protocol === 'ftp') args.push('--passive-port', '20000-29999');
  if (protocol === 'sftp') {
    execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', key]);
    args.push('--key', key);
  }
  const env = { PATH: process.env.PATH, HOME: home };
  const server = await startServerProcess(serverPrograms.rclone, [...args, ...flags], { port, env });
  const hostKey = protocol === 'sftp' ? readFileSync(`${key}.pub`, 'utf8').trim() : undefined;
  return {
    ...server,
    root,
    hostKey,
    knownHosts: hostKey && `[127.0.0.1]:${port} ${hostKey}\n`,
    /** The URL of a path below `root`. */
    url: (path = '') => `${protocol}://${protocol === 'http' ? '' : 'ada:secret@'}127.0.0.1:${port}/${path}`,
  };
}
