import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { scratchFolder, writeFiles } from '../scratch';
import { freePort, startServerProcess } from './process';
import { hashOf } from './proftpd';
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
  const env = { LD_PRELOAD: 'libuid_wrapper.so', UID_WRAPPER: '1', UID_WRAPPER_ROOT: '1' };
  const args = ['-S', `127.0.0.1,${port}`, '-l', `puredb:${users}`, '-H', '-E', '-g', join(folder, 'pid'), ...flags];
  const server = await startServerProcess(serverPrograms['pure-ftpd'], args, { port, env });
  /** The URL of a path below `root`. */
  const url = (path = '') => `ftp://ada:secret@127.0.0.1:${port}${root}/${path}`;
  return { ...server, root, url };
}
