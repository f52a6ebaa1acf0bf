import assert from 'node:assert/strict';
import { renameSync } from 'node:fs';
import { describe, test } from 'node:test';
import { decodeName, encodeName } from '../../../../src/core/support/name-bytes';
import { findProgram, needs } from '../../../support/programs';
import { writeFiles } from '../../../support/scratch';
import { clientFor, sshdFor, vendors } from '../ssh/client-setup';

const SFTP_SERVER = '/usr/lib/openssh/sftp-server';

function keeperFor(t, server, vendor = 'builtin') {
  const { keeper } = clientFor(server, vendor);
  t.after(() => keeper.close());
  return keeper;
}

test('any bytes come back from a name', () => {
  for (const hex of ['636166e9', 'c3a9e9c3', 'f09f9280ff', 'edb280', 'efbfbd80', 'c080', 'efbbbfe9'])
    assert.equal(encodeName(decodeName(Buffer.from(hex, 'hex'))).toString('hex'), hex);
});

describe('SFTP accounts', needs('sshd', 'ssh', 'git-shell', 'prlimit'), () => {
  for (const [how, flags] of Object.entries({ 'says so': '', 'does not say so': '-P limits' })) {
    test(`a server that allows few open files, and ${how}`, async (t) => {
      const server = await sshdFor(t, { sftp: `${findProgram('prlimit')} --nofile=24 ${SFTP_SERVER} ${flags}` });
      const names = Array.from({ length: 300 }, (_, index) => `d${index}`);
      writeFiles(server.home, Object.fromEntries(names.map((name) => [`${name}/file`, name])));
      const home = await keeperFor(t, server).connector.open(server.url('sftp', server.home));
      const read = async (name) => String(await home.get(`${name}/${(await home.list(name))[0].name}`));
      assert.deepEqual(await Promise.all(names.map(read)), names);
    });
  }

  test('a lock below a name that is not UTF-8 is listed and broken', async (t) => {
    const server = await sshdFor(t);
    writeFiles(server.home, {
      'x/.bzr/branch-format': 'Bazaar-NG meta directory, format 1\n',
      'x/.bzr/branch/format': 'Bazaar Branch Format 7 (needs bzr 1.6)\n',
      'x/.bzr/branch/lock/held/info': 'hostname: box9\nnonce: n1\npid: 4242\nstart_time: 1700000000\nuser: bo\n',
    });
    renameSync(`${server.home}/x`, Buffer.from(`${server.home}/caf\xe9`, 'latin1'));
    const keeper = keeperFor(t, server);
    const list = () => keeper.list([server.url('sftp', server.home)], { recursive: true });
    const [lock] = (await list()).locks;
    assert.match(lock.url, /\/caf%E9\/\.bzr\/branch\/lock$/);
    assert.equal((await keeper.breakLock(lock)).outcome, 'broken');
    assert.deepEqual((await list()).locks, []);
  });

  const gitOnly = {
    'git-shell': () => ({ shell: findProgram('git-shell'), sftp: SFTP_SERVER }),
    'a forced command': () => ({ config: 'ForceCommand exit 1' }),
    'a forced command that greets': () => ({ config: 'ForceCommand echo Welcome to the forge' }),
    'no subsystem': () => ({ sftp: '' }),
  };
  for (const [name, options] of Object.entries(gitOnly)) {
    test(`with ${name}, the error speaks of accounts that allow only Git`, async (t) => {
      const server = await sshdFor(t, options());
      for (const vendor of vendors) {
        const { errors } = await keeperFor(t, server, vendor).list([server.url('sftp', '/project.git')]);
        assert.match(errors[0].message, /allows only Git/);
      }
    });
  }
});
