// Files that try each way to make Lockkeeper start a program, and stand-ins that record it if one is started.
import { chmodSync, cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder, writeFiles } from '../../support/scratch';

const PROGRAMS = ['ssh', 'sftp', 'scp', 'plink', 'brz', 'bzr', 'git', 'hg', 'kinit', 'klist', 'named-by-workspace'];

/** `folder` goes first on PATH. `started` gives a line for each run so far: the program, then its arguments. */
export function createStandIns() {
  const folder = writeFiles(scratchFolder(), { started: '' });
  for (const name of PROGRAMS) {
    writeFiles(folder, { [name]: `#!/bin/sh\necho "${name} $*" >> '${folder}/started'\nexit 255\n` });
    chmodSync(join(folder, name), 0o755);
  }
  return { folder, started: () => readFileSync(join(folder, 'started'), 'utf8').split('\n').filter(Boolean) };
}

/** Fills `lures` in the tree `work`, naming only the loopback `port`. Gives the workspace settings that go with it. */
export function writeLures(work, standIns, port) {
  const lures = join(work, 'lures');
  const program = join(standIns.folder, 'named-by-workspace');
  const url = (scheme) => `${scheme}://ada@127.0.0.1:${port}/over-${scheme.replace('bzr+', '')}`;
  const bound = (scheme) =>
    `bound = True\nbound_location = ${url(scheme)}\nssh = ${program}\nbzr_remote_path = ${program}\n`;
  for (const name of ['bound-ssh', 'bound-sftp', 'light'])
    cpSync(join(work, '.bzr'), join(lures, name, '.bzr'), { recursive: true });
  rmSync(join(lures, 'light/.bzr/repository'), { recursive: true });
  writeFiles(lures, {
    'bound-ssh/.bzr/branch/branch.conf': bound('bzr+ssh'),
    'bound-sftp/.bzr/branch/branch.conf': bound('sftp'),
    'light/.bzr/branch/format': 'Bazaar-NG Branch Reference Format 1\n',
    'light/.bzr/branch/location': url('bzr+ssh'),
    'app/.git/HEAD': 'ref: refs/heads/main\n',
    'app/.git/config': `[core]\n\tfsmonitor = ${program}\n\tsshCommand = ${program}\n`,
    'app/.git/objects/': '',
    'app/.git/refs/': '',
    'app/.git/index.lock': '',
    'firmware/.hg/requires': 'revlogv1\nstore\n',
    'firmware/.hg/hgrc': `[hooks]\npre-debuglocks = ${program}\n`,
    'firmware/.hg/store/lock': 'box9:99',
    'named-by-workspace.conf': `ProxyCommand ${program}\nMatch exec ${program}\n`,
  });
  const file = join(lures, 'named-by-workspace.conf');
  return {
    'lockkeeper.ssh': 'openssh',
    'lockkeeper.sshConfig': file,
    'lockkeeper.authenticationConf': file,
    'lockkeeper.netrc': file,
    'lockkeeper.caFiles': [file],
    'lockkeeper.clientCertificates': [{ host: '127.0.0.1', certificate: file }],
    'http.proxy': `http://127.0.0.1:${port}`,
  };
}
