// Dropbear has no SFTP of its own, and runs OpenSSH's. nss_wrapper gives it an account that this machine does not have.
import { execFileSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder, writeFiles } from '../scratch';
import { freePort, startServerProcess } from './process';
import { serverPrograms } from './programs';
import { findLibrary, makeKey } from './sshd';

/** Dropbear for `ada`, who signs in with `keyFile` and whose home is `root`. `knownHosts` is the line that trusts it. */
export async function startDropbear() {
  const [folder, root, port] = [scratchFolder(), scratchFolder(), await freePort()];
  const [hostKeyFile, keyFile] = [join(folder, 'host'), join(folder, 'key')];
  const made = execFileSync('dropbearkey', ['-t', 'ed25519', '-f', hostKeyFile], { encoding: 'utf8', stdio: 'pipe' });
  writeFiles(folder, {
    passwd: `ada:x:${process.getuid()}:${process.getgid()}::${root}:/bin/sh\n`,
    group: `ada:x:${process.getgid()}:\n`,
  });
  writeFiles(root, { '.ssh/authorized_keys': `${makeKey(keyFile)}\n` });
  // It refuses keys that others could have written.
  for (const path of ['', '.ssh', '.ssh/authorized_keys']) chmodSync(join(root, path), 0o700);
  const env = {
    LD_PRELOAD: findLibrary('libnss_wrapper.so'),
    NSS_WRAPPER_PASSWD: join(folder, 'passwd'),
    NSS_WRAPPER_GROUP: join(folder, 'group'),
  };
  const args = ['-F', '-E', '-s', '-r', hostKeyFile, '-P', join(folder, 'pid'), '-p', `127.0.0.1:${port}`];
  return {
    ...(await startServerProcess(serverPrograms.dropbear, args, { port, env })),
    root,
    keyFile,
    knownHosts: `[127.0.0.1]:${port} ${/^ssh-ed25519 \S+/m.exec(made)[0]}\n`,
    /** The URL of a path below `root`. */
    url: (path = '') => `sftp://ada@127.0.0.1:${port}${root}/${path}`,
  };
}
