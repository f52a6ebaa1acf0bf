// Locks that a killed Breezy left on real servers.
import assert from 'node:assert/strict';
import { cpSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { Lockkeeper } from '../../../src/core';
import { brzUser, createBrz, plantLock } from '../../support/brz';
import { needs } from '../../support/programs';
import { writeFiles } from '../../support/scratch';
import { startRelay } from '../../support/servers/relay';
import { startBrzServe, startSmartWsgi } from '../../support/servers/smart';
import { startSshd } from '../../support/servers/sshd';

describe('locks on servers', needs('brz', 'ssh'), () => {
  let brz, sshd, served, wsgi;
  const urls = {
    sftp: (path, port) => sshd.url('sftp', join(brz.folder, path), port),
    'bzr+ssh': (path, port) => sshd.url('bzr+ssh', join(brz.folder, path), port),
    bzr: (path, port) => served.url(path, port),
    'bzr+http': (path) => wsgi.url(path),
  };
  const open = (t) => {
    const keeper = new Lockkeeper({ environment: brz.env });
    t.after(() => keeper.close());
    return keeper;
  };
  const copyRepository = (name) => (
    cpSync(join(brz.folder, 'template'), join(brz.folder, name), { recursive: true }),
    join(brz.folder, name)
  );

  before(async () => {
    sshd = await startSshd();
    brz = createBrz(sshd.env);
    [served, wsgi] = await Promise.all([startBrzServe(brz.folder, brz.env), startSmartWsgi(brz.folder, brz.env)]);
    for (const step of ['init-shared-repo --no-trees template', 'init template/trunk', 'init work'])
      await brz.run(step.split(' '));
    await brz.commit('work');
  });
  after(() => Promise.all([sshd, served, wsgi].map((server) => server?.stop())));

  for (const [scheme, urlOf] of Object.entries(urls)) {
    test(`${scheme}: a killed Breezy's lock is listed and broken, and Breezy then pushes`, async (t) => {
      const name = scheme.replace('+', '-');
      const repository = copyRepository(name);
      const url = urlOf(`${name}/trunk`);
      await (await brz.hold('branch', url)).kill();
      plantLock(join(repository, '.bzr/repository/lock'));
      const keeper = open(t);
      const { locks, errors } = await keeper.list([url]);
      assert.deepEqual(errors, []);
      assert.deepEqual(
        locks.map((lock) => [lock.url, lock.breakable]),
        [
          [urlOf(`${name}/.bzr/repository/lock`), true],
          [`${url}/.bzr/branch/lock`, true],
        ],
      );
      for (const lock of locks) {
        assert.equal((await keeper.breakLock({ ...lock, fingerprint: 'stale' })).outcome, 'changed');
        assert.equal((await keeper.breakLock((await keeper.locksAt(lock.url)).locks[0])).outcome, 'broken');
      }
      assert.deepEqual(readdirSync(join(repository, 'trunk/.bzr/branch/lock')), []);
      await brz.run(['push', '-Olocks.steal_dead=False', url], 'work');

      const hold = await keeper.hold(url);
      assert.deepEqual(
        (await keeper.list([join(repository, 'trunk')])).locks.map(({ holder }) => [holder.user, holder.pid]),
        Array(2).fill([brzUser, process.pid]),
      );
      await hold.release();
    });

    test(`${scheme}: a hold on a shared repository has its branches`, async (t) => {
      const name = `held-${scheme.replace('+', '-')}`;
      const repository = copyRepository(name);
      for (const branch of ['a/zoë 100%', 'a/b', 'c'])
        cpSync(join(repository, 'trunk'), join(repository, branch), { recursive: true });
      const keeper = open(t);
      const countHeld = async () => (await keeper.list([repository], { recursive: true })).locks.length;
      const hold = await keeper.hold(urlOf(name));
      assert.equal(await countHeld(), 5);
      await hold.release();
      assert.equal(await countHeld(), 0);
    });

    test(`${scheme}: a recursive scan finds what a local one does`, async (t) => {
      const name = `many-${scheme.replace('+', '-')}`;
      const repository = copyRepository(name);
      const names = ['a/zoë 100%', 'a/b', 'c', 'd', 'e', 'f'];
      for (const branch of names) cpSync(join(repository, 'trunk'), join(repository, branch), { recursive: true });
      plantLock(join(repository, names[0], '.bzr/branch/lock'));
      plantLock(join(repository, 'c/.bzr/branch-lock'), Buffer.alloc(8));
      writeFiles(repository, { 'd/.bzr/branch/lock/held/other': '' });
      const keeper = open(t);
      const scan = async (location, base) => {
        const { locks, errors } = await keeper.list([location], { recursive: true });
        return [errors, locks.map(({ url, state, holder }) => [url.slice(base.length), state, holder])];
      };
      const expected = await scan(repository, `file://${repository}`);
      assert.equal(expected[1].length, 3);
      assert.deepEqual(await scan(urlOf(name), urlOf(name)), expected);
      rmSync(join(repository, '.bzr/repository/no-working-trees'));
      assert.deepEqual(await scan(urlOf(name), urlOf(name)), expected);
    });
  }

  for (const scheme of ['sftp', 'bzr+ssh', 'bzr']) {
    test(`${scheme}: a connection is lazy, shared, reopened after a drop, and closed at the end`, async (t) => {
      const relay = await startRelay(scheme === 'bzr' ? served.port : sshd.port);
      t.after(relay.stop);
      const keeper = open(t);
      const events = [];
      keeper.network.pool.onEvent(({ type }) => events.push(type));
      const transport = await keeper.connector.open(urls[scheme]('template', relay.port));
      assert.equal(relay.connections, 0);
      for (const each of [transport, transport.clone('trunk')]) assert.ok(await each.has('.bzr'));
      relay.drop();
      assert.ok(await transport.has('.bzr'));
      await keeper.close();
      assert.deepEqual([relay.connections, events], [2, ['connected', 'closed', 'connected', 'closed']]);
    });
  }

  test('/~/ is the home directory, and a file: URL in a branch there means the server', async (t) => {
    const master = join(copyRepository('master'), 'trunk');
    cpSync(join(brz.folder, 'work'), join(sshd.home, 'bound'), { recursive: true });
    writeFileSync(
      join(sshd.home, 'bound/.bzr/branch/branch.conf'),
      `bound = True\nbound_location = file://${master}/\n`,
    );
    for (const branch of [master, join(sshd.home, 'bound')]) plantLock(join(branch, '.bzr/branch/lock'));
    for (const scheme of ['sftp', 'bzr+ssh']) {
      const { locks, errors } = await open(t).list([sshd.url(scheme, '/~/bound')]);
      assert.deepEqual(
        [errors, locks.map(({ root }) => root)],
        [[], [sshd.url(scheme, master), sshd.url(scheme, '/~/bound')]],
      );
    }
  });

  test('a read-only server or prefix shows locks that cannot be broken', async (t) => {
    plantLock(join(copyRepository('fixed'), 'trunk/.bzr/branch/lock'));
    const readOnly = await startBrzServe(brz.folder, brz.env, { writable: false });
    t.after(readOnly.stop);
    for (const url of [readOnly.url('fixed/trunk'), `readonly+nosmart+${served.url('fixed/trunk')}`]) {
      const keeper = open(t);
      const [lock] = (await keeper.list([url])).locks;
      assert.deepEqual([lock.breakable, /read-only/.test(lock.unbreakableReason)], [false, true]);
      await assert.rejects(keeper.breakLock(lock), { code: 'read-only' });
    }
  });

  test('a server with its file verbs disabled says so', async (t) => {
    const server = await startBrzServe(brz.folder, { ...brz.env, BRZ_NO_SMART_VFS: '1' });
    t.after(server.stop);
    const { errors } = await open(t).list([server.url('template/trunk')]);
    assert.deepEqual(
      errors.map(({ code, message }) => [code, /file verbs disabled/.test(message)]),
      [['unsupported', true]],
    );
  });

  test('clones over HTTP keep posting to the first .bzr/smart, and follow its redirect once', async (t) => {
    const logged = wsgi.output().length;
    const keeper = open(t);
    const url = wsgi.url('template').replace('/code/', '/moved/');
    assert.ok(await (await keeper.connector.open(url)).clone('trunk').has('.bzr/branch/format'));
    assert.ok(await (await keeper.connector.open(`${url}/trunk`)).has('.bzr'));
    const posts = [
      ...wsgi
        .output()
        .slice(logged)
        .matchAll(/POST (\S+)/g),
    ].map(([, path]) => path);
    assert.deepEqual(
      [posts[0], new Set(posts.slice(1))],
      ['/moved/template/.bzr/smart', new Set(['/code/template/.bzr/smart'])],
    );
  });
});
