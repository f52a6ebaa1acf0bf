import assert from 'node:assert/strict';
import { chmodSync } from 'node:fs';
import { test } from 'node:test';
import { Lockkeeper } from '../../../../src/core';
import { branchingWorld } from '../../../support/branching';
import { needs } from '../../../support/programs';
import { startFtp } from '../../../support/servers/ftp';
import { startNginx } from '../../../support/servers/nginx';
import { startBrzServe, startSmartWsgi } from '../../../support/servers/smart';
import { startSshd } from '../../../support/servers/sshd';

const { brz, at, read, run, commits, describe, assertSound } = branchingWorld();

test('sprout and push on servers', needs('brz', 'ssh'), async (t) => {
  chmodSync(brz.folder, 0o755);
  const servers = await Promise.all([
    startSshd(),
    startFtp({ root: brz.folder, users: { ada: 'sesame' } }),
    startBrzServe(brz.folder, brz.env),
    startSmartWsgi(brz.folder, brz.env),
    startNginx({ root: brz.folder }),
  ]);
  const [sshd, ftp, served, wsgi, web] = servers;
  const keeper = new Lockkeeper({ environment: sshd.env });
  const { branching } = keeper;
  t.after(() => Promise.all([keeper.close(), ...servers.map((server) => server.stop())]));
  await run('init -q base', commits('base', 2), 'branch -q base t', commits('t', 2), 'tag -q -d t v1');
  const expected = await describe('t');

  const ways = {
    sftp: (name) => sshd.url('sftp', at(name)),
    'bzr+ssh': (name) => sshd.url('bzr+ssh', at(name)),
    ftp: (name) => ftp.url(name),
    bzr: (name) => served.url(name),
    'bzr+http': (name) => wsgi.url(name),
  };
  for (const [scheme, urlOf] of Object.entries(ways)) {
    await t.test(`over ${scheme}: a push makes a branch, another moves it, and it is sprouted`, async () => {
      const [far, back] = [`${scheme}/far`, `${scheme}/back`];
      assert.equal((await branching.push(at('base'), urlOf(far))).outcome, 'created');
      assert.equal((await branching.push(at('t'), urlOf(far))).copied, 2);
      await branching.sprout(urlOf(far), at(back));
      assert.deepEqual(await describe(back), expected);
      assert.equal(
        read(`${back}/.bzr/branch/branch.conf`),
        `parent_location = ${urlOf(far).replace(':sesame', '')}/\n`,
      );
      assert.deepEqual((await keeper.list([at(far)])).locks, []);
      await assertSound(far);
    });
  }

  await t.test('from plain HTTP, through a relative stacking and a shared repository', async () => {
    await run('init-shared-repo -q s', 'branch -q base s/trunk', 'branch -q --stacked s/trunk stacked');
    await run('config -d stacked stacked_on_location=../s/trunk', 'pull -q -d stacked t');
    await branching.sprout(`${web.url}/stacked`, at('from-web'));
    assert.deepEqual(await describe('from-web'), expected);
    await assert.rejects(branching.push(at('t'), `${web.url}/base`), { code: 'read-only' });
  });

  await t.test('a sprout on a server has no working tree', async () => {
    const { hasTree, done } = await branching.sprout(at('t'), ways.sftp('there'));
    assert.deepEqual([hasTree, (await describe('there')).files], [false, {}]);
    assert.match(done.join(' '), /on a server/);
  });
});
