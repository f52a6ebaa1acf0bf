import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { scratchFolder, writeFiles } from '../scratch';
import { freePort, startServerProcess } from './process';
import { asIfRoot, hashOf } from './proftpd';
import { serverPrograms } from './programs';

/**
 * Pure-FTPd for `ada`, password `secret`, whose login directory is `root`. Paths are this machine's.
 * It insists on starting as root and becoming another user, so uid_wrapper lets it believe both.
 */
export async function startPureFtpd({ root = scratchFolder(), flags = [] } = {}) {
  const port = await freePort();
  const folder = writeFiles(scratchFolder(), { passwd: `ada:${hashOf('secret')}:65534:65534::${root}::::::::::::\n` });
  const users = join(folder, 'users.pdb');
  execFileSync(serverPrograms['pure-pw'], ['mkdb', users, '-f', join(folder, 'passwd')]);
  // It also sets its capabilities, which an ordinary user has only in a namespace.
  const wrapper = process.getuid() === 0 ? [] : ['unshare', '--map-root-user'];
  const variables = Object.entries(asIfRoot).map(([name, value]) => `${name}=${value}`);
  const [program, ...command] = [...wrapper, 'env', ...variables, serverPrograms['pure-ftpd']];
  const args = ['-S', `127.0.0.1,${port}`, '-l', `puredb:${users}`, '-H', '-E', '-g', join(folder, 'pid'), ...flags];
  const server = await startServerProcess(program, [...command, ...args], { port });
  /** The URL of a path below `root`. */
  const url = (path = '') => `ftp://ada:secret@127.0.0.1:${port}${root}/${path}`;
  return { ...server, root, url };
}
