import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder, writeFiles } from '../scratch';
import { freePort, startServerProcess } from './process';
import { proftpdModules, serverPrograms } from './programs';

/** Lets a server believe that it is root, and that it changes user. */
export const asIfRoot = { LD_PRELOAD: 'libuid_wrapper.so', UID_WRAPPER: '1', UID_WRAPPER_ROOT: '1' };

export const hashOf = (password) => String(execFileSync('openssl', ['passwd', '-6', password])).trim();

/**
 * ProFTPD for `ada`, password `secret`, who acts as the current user and whose login directory is `root`.
 * Only root could confine her, so paths are this machine's. `settings` is more configuration.
 * With `sftp` it speaks that instead of FTP, and `knownHosts` is the line that trusts it.
 */
export async function startProftpd({ sftp = false, root = scratchFolder(), settings = '' } = {}) {
  const port = await freePort();
  const folder = scratchFolder();
  const [uid, gid] = [process.getuid(), process.getgid()];
  const [key, log] = [join(folder, 'key'), join(folder, 'log')];
  if (sftp) execFileSync('ssh-keygen', ['-q', '-t', 'rsa', '-b', '2048', '-m', 'PEM', '-N', '', '-f', key]);
  writeFiles(folder, {
    log: '',
    passwd: `ada:${hashOf('secret')}:${uid}:${gid}::${root}:/bin/sh\n`,
    'proftpd.conf': `
      ModulePath ${proftpdModules}
      ${sftp ? `LoadModule mod_sftp.c\nSFTPEngine on\nSFTPHostKey ${key}` : ''}
      ServerType standalone
      ControlsEngine off
      DefaultAddress 127.0.0.1
      SocketBindTight on
      UseIPv6 off
      Port ${port}
      PidFile ${folder}/pid
      ScoreboardFile ${folder}/scoreboard
      DelayTable none
      WtmpLog off
      TransferLog none
      LogFormat commands "%r"
      ExtendedLog ${log} ALL commands
      UseReverseDNS off
      AuthOrder mod_auth_file.c
      AuthUserFile ${folder}/passwd
      RequireValidShell off
      UseFtpUsers off
      RootLogin on
      AllowOverwrite on
      AllowStoreRestart on
      ${settings}
`,
  });
  chmodSync(join(folder, 'passwd'), 0o600);
  const server = await startServerProcess(serverPrograms.proftpd, ['-n', '-c', join(folder, 'proftpd.conf')], {
    port,
    env: uid === 0 ? process.env : asIfRoot,
  });
  const hostKey = sftp ? readFileSync(`${key}.pub`, 'utf8').trim() : undefined;
  return {
    ...server,
    root,
    hostKey,
    knownHosts: hostKey && `[127.0.0.1]:${port} ${hostKey}\n`,
    /** The URL of a path below `root`. */
    url: (path = '') => `${sftp ? 'sftp' : 'ftp'}://ada:secret@127.0.0.1:${port}${root}/${path}`,
    /** Every command so far that starts with `prefix`. */
    commands: (prefix = '') =>
      readFileSync(log, 'utf8')
        .split('\n')
        .filter((line) => line && line.startsWith(prefix)),
  };
}
