// The real OpenSSH server. nss_wrapper and pam_wrapper give it an account that this machine does not have.
import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { findProgram } from '../programs';
import { scratchFolder, writeFiles } from '../scratch';
import { freePort, startServerProcess } from './process';

const user = 'ada';

export function findLibrary(name) {
  const folders = ['/usr/lib64', '/usr/lib', ...readdirSync('/usr/lib').map((folder) => join('/usr/lib', folder))];
  const path = folders.map((folder) => join(folder, name)).find(existsSync);
  if (!path) throw new Error(`${name} is missing. Install the packages in scripts/test/debian-packages.txt.`);
  return path;
}

/** Writes a key pair, and gives the public key's type and text. */
export function makeKey(path, { type = 'ed25519', passphrase = '', args = [] } = {}) {
  mkdirSync(dirname(path), { recursive: true });
  execFileSync('ssh-keygen', ['-q', '-t', type, '-N', passphrase, '-a', '1', '-C', '', '-f', path, ...args]);
  return readFileSync(`${path}.pub`, 'utf8').trim();
}

/**
 * Sessions start in `home`. Clients use `env`, whose HOME is `clientHome`, and which trusts the server on every port.
 * With a `password`, the client's key is not accepted, and `methods` are `password` or `keyboard-interactive`.
 * `config` is more lines for sshd_config, which come first.
 */
export async function startSshd({
  password,
  methods = ['password'],
  acceptKey = !password,
  config = '',
  hostKeyTypes = ['ed25519'],
  shell = '/bin/sh',
  sftp = 'internal-sftp',
} = {}) {
  const [folder, home, clientHome] = [scratchFolder(), scratchFolder(), scratchFolder()];
  const port = await freePort();
  const sshd = findProgram('sshd') ?? '/usr/sbin/sshd';
  const brz = findProgram('brz') ?? '/usr/bin/brz';
  const hostKeys = hostKeyTypes.map((type) => makeKey(join(folder, `host_${type}`), { type }));
  const keyFile = join(clientHome, '.ssh/id_ed25519');
  const clientKey = makeKey(keyFile);
  const offers = (method) => (password && methods.includes(method) ? 'yes' : 'no');
  const matrix = password && `${findLibrary('pam_wrapper/pam_matrix.so')} passdb=${folder}/passdb`;
  const hasPenalties = !spawnSync(sshd, ['-t', '-f', '/dev/null', '-o', 'PerSourcePenalties=no']).stderr.includes(
    'Bad configuration',
  );

  writeFiles(folder, {
    passwd: `${user}:x:${process.getuid()}:${process.getgid()}::${home}:${shell}\nsshd:x:65533:65534::/run/sshd:/bin/false\n`,
    group: `${user}:x:${process.getgid()}:\nnogroup:x:65534:\n`,
    passdb: `${user}:${password}:sshd\n`,
    'pam/sshd': `auth required ${matrix}\naccount required pam_permit.so\nsession required pam_permit.so\n`,
    authorized_keys: acceptKey ? `${clientKey}\n` : '',
    sshd_config: `${config}
ListenAddress 127.0.0.1:${port}
${hostKeyTypes.map((type) => `HostKey ${folder}/host_${type}`).join('\n')}
AuthorizedKeysFile ${folder}/authorized_keys
PidFile none
StrictModes no
PermitRootLogin yes
PermitOpen 127.0.0.1:*
MaxStartups 200
LogLevel VERBOSE
${hasPenalties ? 'PerSourcePenalties no' : ''}
UsePAM ${password ? 'yes' : 'no'}
PasswordAuthentication ${offers('password')}
KbdInteractiveAuthentication ${offers('keyboard-interactive')}
SetEnv PATH=${dirname(brz)}:/usr/bin:/bin LANG=C.UTF-8 BRZ_LOG=/dev/null
${sftp && `Subsystem sftp ${sftp}`}
`,
  });
  writeFiles(clientHome, {
    '.ssh/known_hosts': hostKeys.map((key) => `127.0.0.1,[127.0.0.1]:* ${key}\n`).join(''),
    '.ssh/config': `Host *\n  User ${user}\n  IdentityFile ${keyFile}\n  UserKnownHostsFile ${clientHome}/.ssh/known_hosts\n`,
    // Breezy picks its vendor by what the program says to -V.
    'bin/ssh': `#!/bin/sh\nexec ${findProgram('ssh')} -F ${clientHome}/.ssh/config -o BatchMode=yes "$@"\n`,
  });
  chmodSync(join(clientHome, 'bin/ssh'), 0o755);
  if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true, mode: 0o755 });

  const serverEnv = {
    LD_PRELOAD: ['libnss_wrapper.so', ...(password ? ['libpam_wrapper.so'] : [])].map(findLibrary).join(' '),
    NSS_WRAPPER_PASSWD: join(folder, 'passwd'),
    NSS_WRAPPER_GROUP: join(folder, 'group'),
    ...(password && { PAM_WRAPPER: '1', PAM_WRAPPER_SERVICE_DIR: join(folder, 'pam') }),
  };
  const server = await startServerProcess(sshd, ['-D', '-e', '-f', join(folder, 'sshd_config')], {
    port,
    env: serverEnv,
  });
  return {
    ...server,
    user,
    home,
    clientHome,
    hostKeys,
    keyFile,
    env: {
      PATH: dirname(brz) + delimiter + process.env.PATH,
      GIT_CONFIG_NOSYSTEM: '1',
      HOME: clientHome,
      BRZ_SSH: join(clientHome, 'bin/ssh'),
      BZR_REMOTE_PATH: brz,
    },
    url: (scheme, path = '', at = port) => `${scheme}://${user}@127.0.0.1:${at}${path}`,
    /** Accepts these public keys from now on, and no others. */
    authorize: (...keys) => writeFiles(folder, { authorized_keys: `${keys.join('\n')}\n` }),
  };
}
