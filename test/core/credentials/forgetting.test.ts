// Once a saved password is forgotten or replaced, nothing that it opened is used again.
import assert from 'node:assert/strict';
import { chmodSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Lockkeeper } from '../../../src/core';
import { queryFor } from '../../../src/core/credentials/resolver';
import { parseLocation } from '../../../src/core/support/location';
import { needs } from '../../support/programs';
import { scratchFolder, writeFiles } from '../../support/scratch';
import { startApache } from '../../support/servers/apache';
import { startFtp } from '../../support/servers/ftp';
import { startSshd } from '../../support/servers/sshd';
import { fakeServer, plainRepository } from '../git-lfs/support';

/** `save` does what the editor's store does, and without a password forgets. */
function withSavedLogin(t, url, environment, settings = {}) {
  const keeper = new Lockkeeper({ environment, network: () => settings });
  t.after(() => keeper.close());
  let [saved, open] = ['secret', 0];
  keeper.credentials.stores.register(
    { name: 'saved', lookUp: async () => saved && { user: 'ada', password: saved } },
    1,
  );
  keeper.network.pool.onEvent(({ type }) => (open += type === 'closed' ? -1 : 1));
  const save = (password, user = 'ada') => {
    if (user === 'ada') saved = password;
    keeper.logins.noteSaved({ ...queryFor(parseLocation(url)), user }, password);
  };
  return { keeper, save, open: () => open };
}

const overSsh = (scheme) => async () => {
  const server = await startSshd({ password: 'secret' });
  return { server, root: server.home, url: server.url(scheme, server.home), environment: server.env };
};
const overFtp = async () => {
  const server = await startFtp();
  return { server, root: server.root, url: server.url('', 'ada'), environment: { HOME: scratchFolder() } };
};

for (const [name, start, ssh] of [
  ['SFTP', overSsh('sftp'), 'builtin'],
  ["bzr+ssh by the system's ssh", overSsh('bzr+ssh'), 'openssh'],
  ['FTP', overFtp, 'auto'],
]) {
  test(`${name} is closed, and no longer written`, needs('ssh', 'brz'), async (t) => {
    const { server, root, url, environment } = await start();
    t.after(() => server.stop());
    const sshConfig = server.clientHome && join(server.clientHome, '.ssh/config');
    const { keeper, save, open } = withSavedLogin(t, url, environment, { ssh, sshConfig });
    const place = await keeper.connector.open(url);
    await place.mkdir('before');
    save('secret');
    save(undefined, 'bo');
    assert.equal(open(), 1);
    save('other');
    assert.equal(open(), 0);
    save('secret');
    await place.mkdir('again');
    save(undefined);
    assert.equal(open(), 0);
    await assert.rejects(place.mkdir('after'), { code: 'sign-in-required' });
    assert.deepEqual(
      readdirSync(root)
        .filter((entry) => !entry.startsWith('.'))
        .sort(),
      ['again', 'before'],
    );
  });
}

test('HTTP is not sent a forgotten password, even one that was first typed in the URL', needs('apache2'), async (t) => {
  const root = writeFiles(scratchFolder(), { file: 'text' });
  const server = await startApache({ root, auth: {} });
  t.after(() => server.stop());
  const url = `http://ada@127.0.0.1:${server.port}/`;
  const { keeper, save } = withSavedLogin(t, url, { HOME: scratchFolder() });
  keeper.logins.noteUrl(parseLocation(url.replace('@', ':secret@')), { typed: true });
  const place = await keeper.connector.open(url);
  assert.equal(String(await place.get('file')), 'text');
  save(undefined);
  await assert.rejects(place.get('file'), { code: 'sign-in-required' });
});

test('a token that LFS was given over SSH goes with the password', needs('ssh', 'git'), async (t) => {
  const { url: href } = await fakeServer(() => [200, { ours: [], theirs: [] }]);
  const shell = join(
    writeFiles(scratchFolder(), { shell: `#!/bin/sh\necho '${JSON.stringify({ href })}'\n` }),
    'shell',
  );
  chmodSync(shell, 0o755);
  const server = await startSshd({ password: 'secret', shell });
  t.after(() => server.stop());
  const url = server.url('ssh', '/game.git');
  const clone = await plainRepository([['remote.origin.url', url]]);
  const { keeper, save } = withSavedLogin(t, url, server.env, { ssh: 'builtin' });
  const tree = await keeper.fileLocks.open(clone.folder, {});
  assert.deepEqual(await tree.list({}), []);
  save(undefined);
  await assert.rejects(tree.list({}), { code: 'sign-in-required' });
});
