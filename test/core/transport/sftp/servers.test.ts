import assert from 'node:assert/strict';
import { mkdirSync, readlinkSync, symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { startDropbear } from '../../../support/servers/dropbear';
import { needsServers } from '../../../support/servers/programs';
import { startProftpd } from '../../../support/servers/proftpd';
import { startRclone } from '../../../support/servers/rclone';
import { directoryBehind, transportConformance } from '../../../support/transport-conformance';
import { clientFor } from '../ssh/client-setup';

/** Only root can confine an account, and only then does ProFTPD rewrite a link's target. */
const confined = process.getuid() === 0;
async function proftpd() {
  const server = await startProftpd({ sftp: true, settings: confined ? 'DefaultRoot ~' : '' });
  return { ...server, url: (path) => server.url(path).replace(confined ? server.root : '', '') };
}

const servers = [
  [
    'proftpd',
    proftpd,
    { links: true, immovableLinks: true, modes: true },
    { hidesLinks: false, renameOverwrites: false },
  ],
  ['dropbear', startDropbear, { links: true, modes: true }, { hidesLinks: false, renameOverwrites: false }],
  [
    'rclone',
    () => startRclone('sftp', { flags: ['--dir-cache-time', '1h'] }),
    { refusesAppend: true, impossibleNames: /\n/ },
    { hidesLinks: true, renameOverwrites: true },
  ],
];

for (const [name, start, traits, limits] of servers) {
  describe(name, needsServers(name), () => {
    let server, keeper;
    // With no cache, rclone spins on each directory that it has seen. With one, each test needs a folder that it has not read.
    const unread = Array.from({ length: 100 }, (_, index) => `folder${index}`);
    before(async () => {
      server = await start();
      for (const folder of unread) mkdirSync(join(server.root, folder));
      ({ keeper } = clientFor(server, 'auto', { knownHosts: server.knownHosts, key: server.keyFile ?? 'none' }));
    });
    after(async () => (await keeper.close(), server.stop()));
    async function open(context) {
      const behind = directoryBehind(context, join(server.root, unread.pop()));
      const url = server.url(relative(server.root, behind.directory));
      return { ...behind, url, transport: await keeper.connector.open(url) };
    }
    transportConformance('SFTP', traits, open);

    test('its limits are found out, and are real', async (t) => {
      const { transport, link } = await open(t);
      link('link', 'nowhere');
      assert.equal(await transport.has('link'), !limits.hidesLinks);
      const { hidesLinks, renameOverwrites } = transport.capabilities;
      assert.deepEqual({ hidesLinks, renameOverwrites }, limits);
    });

    test('a rename replaces no file', async (t) => {
      const { transport, seed, contents } = await open(t);
      seed({ a: 'a', b: 'b' });
      await assert.rejects(transport.rename('a', 'b'), { code: 'already-exists' });
      assert.deepEqual(contents(), { a: 'a', b: 'b' });
    });

    test(`a Mercurial lock is ${limits.hidesLinks ? 'an error' : 'named, and can be broken'}`, async (t) => {
      const { directory, url } = await open(t);
      mkdirSync(join(directory, '.hg/store'), { recursive: true });
      symlinkSync('box9/effffffc:4242', join(directory, '.hg/store/lock'));
      symlinkSync('box9:4242', join(directory, '.hg/wlock'));
      const { locks, errors } = await keeper.list([url]);
      if (limits.hidesLinks) return assert.match(errors[0].message, /symbolic links, which this server hides/);
      assert.deepEqual(errors, []);
      const seen = locks.map(({ state, holder }) => `${state} ${holder.host} ${holder.pid}`);
      assert.deepEqual(seen, ['held box9 4242', 'held box9 4242']);
      const fromHome = await keeper.list([url.replace(/(:\d+)\/.*/, `$1/~/${relative(server.root, directory)}`)]);
      assert.deepEqual([fromHome.locks.map(({ holder }) => holder.pid), fromHome.errors], [[4242, 4242], []]);
      assert.equal((await keeper.breakLock(locks[0])).outcome, 'broken');
    });

    if (traits.impossibleNames) {
      test('a name with a line break is listed under another, which can be read', async (t) => {
        const { transport, seed } = await open(t);
        seed({ 'new\nline': 'text' });
        assert.equal(String(await transport.get((await transport.list())[0].name)), 'text');
      });
    }

    if (limits.hidesLinks) return;

    test('a holder that comes as a path is an error, not a corrupt lock', async (t) => {
      const { seed, link, url } = await open(t);
      seed({ '.hg/store/': '' });
      link('.hg/wlock', '/elsewhere/box9:4242');
      const { locks, errors } = await keeper.list([url]);
      assert.deepEqual(locks, []);
      assert.match(errors[0].message, /gives its holder as a path/);
    });

    test("a link that is put back never replaces another's", async (t) => {
      const { transport, link, directory, contents } = await open(t);
      link('aside', 'box9:1');
      link('lock', 'box9:2');
      await assert.rejects(transport.renameIfFree('aside', 'lock'));
      assert.equal(readlinkSync(join(directory, 'lock')), 'box9:2');
      await transport.renameIfFree('aside', 'free');
      assert.deepEqual(contents(), { free: '-> box9:1', lock: '-> box9:2' });
    });
  });
}
