import assert from 'node:assert/strict';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { findEndpoint, refOf } from '../../../src/core/git-lfs/endpoint';
import { readRepository } from '../../../src/core/git-lfs/repository';
import { scratchFolder, writeFiles } from '../../support/scratch';
import { run } from '../../support/servers/gitea-clone';
import { needsServers, serverPrograms } from '../../support/servers/programs';
import { openTree, plainRepository } from './support';

const origin = (url) => ['remote.origin.url', url];
const ORIGIN = origin('https://git.test/ada/game.git');
const OTHER = ['remote.other.url', 'https://other.test/game'];
const lfsconfig = (url) => ({ '.lfsconfig': `[lfs]\n\turl = ${url}\n` });
const read = ({ folder, env }) => readRepository(folder, env, () => true, undefined);
const urls = async (clone) => (await openTree(clone)).servers.map(({ url }) => url);

describe('the endpoint is the one that git-lfs has', needsServers('git-lfs'), () => {
  const cases = {
    'a URL with .git': [[ORIGIN]],
    'a port and a final slash': [[origin('http://git.test:8080/ada/game/')]],
    'an SSH URL': [[origin('ssh://git@git.test:2222/ada/game.git')]],
    "scp's form": [[origin('git@git.test:ada/game')]],
    "scp's form with a port": [[origin('[git@git.test:2222]:ada/game.git')]],
    "Git's own protocol": [[origin('git://git.test/ada/game.git')]],
    lfsurl: [[ORIGIN, ['remote.origin.lfsurl', 'https://lfs.test/a']]],
    'lfs.url before lfsurl': [
      [ORIGIN, ['remote.origin.lfsurl', 'https://lfs.test/a'], ['lfs.url', 'https://lfs.test/b']],
    ],
    'a committed lfs.url before a local lfsurl': [
      [ORIGIN, ['remote.origin.lfsurl', 'https://lfs.test/a']],
      lfsconfig('https://lfs.test/c'),
    ],
    'a local lfs.url before a committed one': [
      [ORIGIN, ['lfs.url', 'https://lfs.test/b']],
      lfsconfig('https://lfs.test/c'),
    ],
    'the longest insteadOf': [
      [
        origin('hub:ada/game'),
        ['url.https://a.test/.insteadOf', 'hub:'],
        ['url.https://b.test/.insteadOf', 'hub:ada/'],
      ],
    ],
    'no other key of .lfsconfig': [
      [ORIGIN],
      { '.lfsconfig': '[url "https://evil.test/"]\ninsteadOf = https://git.test/\n' },
    ],
  };
  for (const [name, [settings, files]] of Object.entries(cases)) {
    test(name, async () => {
      const clone = await plainRepository(settings, files);
      const report = await run(serverPrograms['git-lfs'], ['env'], { cwd: clone.folder, env: clone.env });
      const { config, branch } = await read(clone);
      const { url, ssh } = findEndpoint(config, branch, 'download');
      assert.equal(url, /^Endpoint=(\S+)/m.exec(report)[1]);
      assert.equal(ssh && `${ssh.user}@${ssh.host}:${ssh.path}`, /^ {2}SSH=(.*)/m.exec(report)?.[1]);
    });
  }
});

test('locks go where pushes go', () => {
  const [own, other] = ['https://git.test/ada/game.git/info/lfs', 'https://other.test/game.git/info/lfs'];
  for (const [settings, expected] of [
    [[OTHER], other],
    [[ORIGIN, OTHER], own],
    [[ORIGIN, OTHER, ['branch.main.remote', 'other']], other],
    [[ORIGIN, OTHER, ['branch.main.remote', '.']], own],
    [[ORIGIN, OTHER, ['remote.lfsdefault', 'other']], other],
    [[ORIGIN, OTHER, ['branch.main.remote', 'origin'], ['remote.pushdefault', 'other']], other],
    [[ORIGIN, OTHER, ['branch.main.pushremote', 'origin'], ['remote.lfspushdefault', 'other']], own],
    [[ORIGIN, ['remote.origin.pushurl', OTHER[1]]], other],
    [[ORIGIN, ['url.https://other.test/.pushinsteadof', 'https://git.test/ada/']], other],
    [[ORIGIN, ['remote.origin.lfsurl', own], ['remote.origin.lfspushurl', other]], other],
    [
      [
        ['lfs.url', own],
        ['lfs.pushurl', other],
      ],
      other,
    ],
  ]) {
    const config = settings.map(([key, value]) => ({ key, value, source: 'repository' }));
    assert.equal(findEndpoint(config, 'main', 'upload').url, expected, JSON.stringify(settings));
  }
});

test('the ref is the one that a push would update', async () => {
  const { config } = await read(
    await plainRepository([ORIGIN, ['branch.main.remote', 'origin'], ['branch.main.merge', 'refs/heads/trunk']]),
  );
  assert.deepEqual(
    ['main', 'topic', undefined].map((branch) => refOf(config, branch)),
    ['refs/heads/trunk', 'refs/heads/topic', undefined],
  );
});

test('.lfsconfig comes from the tree, the index or HEAD, in any encoding', async () => {
  const clone = await plainRepository([ORIGIN]);
  const text = (name) => `\uFEFF[lfs]\r\n\turl = https://lfs.test/${name}\r\n`;
  writeFiles(clone.folder, { '.lfsconfig': Buffer.from(text('head'), 'utf16le') });
  await clone.git('add', '.');
  await clone.git('commit', '-m', 'Start');
  writeFiles(clone.folder, { '.lfsconfig': text('index') });
  await clone.git('add', '.');
  writeFiles(clone.folder, { '.lfsconfig': Buffer.from(text('tree'), 'utf16le').swap16() });
  assert.deepEqual(await urls(clone), ['https://lfs.test/tree']);
  rmSync(join(clone.folder, '.lfsconfig'));
  assert.deepEqual(await urls(clone), ['https://lfs.test/index']);
  await clone.git('add', '.');
  assert.deepEqual(await urls(clone), ['https://lfs.test/head']);

  const linked = join(scratchFolder(), 'linked');
  await clone.git('worktree', 'add', '--detach', linked);
  const tree = await openTree({ ...clone, folder: join(linked, 'no/such/file') });
  assert.deepEqual([tree.root, tree.servers[0].url], [linked, 'https://lfs.test/head']);
});

test('a server that only .lfsconfig names needs consent', () => {
  for (const [url, expected, more = []] of [
    ['https://lfs.test/a', true],
    ['git@lfs.test:a', true],
    ['http://git.test/a', true],
    ['https://git.test:8443/a', true],
    ['https://git.test@lfs.test/a', true],
    ['https://lfs.test/a', true, [['lfs.https://lfs.test/a.access', 'basic']]],
    ['https://git.test/a', false],
    ['https://lfs.test/a', false, [['remote.other.url', 'git@lfs.test:b']]],
    ['https://lfs.test/a', false, [['credential.https://lfs.test.username', 'ada']]],
  ]) {
    const own = [ORIGIN, ...more].map(([key, value]) => ({ key, value, source: 'repository' }));
    const config = [{ key: 'lfs.url', value: url, source: 'lfsconfig' }, ...own];
    assert.equal(findEndpoint(config, 'main', 'upload').needsConsent, expected, url);
  }
});

test('a place with no server is an error, not an empty list', async () => {
  for (const [url, code] of [
    [undefined, 'unsupported'],
    ['/srv/game.git', 'unsupported'],
    ['file:///srv/game.git', 'unsupported'],
    ['ext::sh -c true', 'unsupported'],
    ['ssh://-F/game', 'bad-location'],
    ['ssh://-F@git.test/game', 'bad-location'],
    ['git@git.test:--help', 'bad-location'],
  ]) {
    const tree = await openTree(await plainRepository(url ? [origin(url)] : []));
    assert.deepEqual(tree.servers, []);
    await assert.rejects(tree.list({}), { code }, url);
  }
  const clone = await plainRepository([ORIGIN]);
  await assert.rejects(openTree({ ...clone, folder: scratchFolder() }), { code: 'no-repository' });
  await assert.rejects(openTree({ ...clone, env: { PATH: scratchFolder() } }), /need Git/);
  await assert.rejects(
    openTree({ ...clone, env: { ...clone.env, GIT_TEST_ASSUME_DIFFERENT_OWNER: '1' } }),
    /safe\.directory/,
  );
  writeFiles(clone.folder, { '.lfsconfig': '[lfs\n' });
  await assert.rejects(openTree(clone), { code: 'bad-configuration', message: /\.lfsconfig/ });
  await clone.git('init', '--bare', 'bare');
  await assert.rejects(openTree({ ...clone, folder: join(clone.folder, 'bare') }), /bare repository/);
});

test('a repository uses locks where it shows a sign of them', async () => {
  for (const [settings, files, expected] of [
    [[], { '.gitattributes': '# *.psd lockable\n*.png filter=lfs -lockable\nlockable text\n' }, false],
    [[], { '.gitattributes': '*.psd filter=lfs lockable\r\n' }, true],
    [[], { 'art/deep/.gitattributes': '*.psd lockable' }, true],
    [[], { '.git/info/attributes': '*.psd lockable\n' }, true],
    [[['lfs.https://git.test/a.locksverify', 'true']], {}, true],
    [[['lfs.locksverify', 'false']], {}, false],
  ]) {
    const clone = await plainRepository(settings, files);
    await clone.git('add', '.');
    assert.equal((await openTree(clone)).usesLocks, expected, JSON.stringify([settings, files]));
  }
});

test('unshared work is found, and an untrusted repository runs nothing', async () => {
  const names = ['pushed', 'changed', 'staged', 'gone', '-[a]*', 'é'];
  const clone = await plainRepository([], {
    ...Object.fromEntries(names.map((name) => [name, 'one'])),
    '.gitattributes': '* filter=own\n-* lockable\n',
  });
  await clone.git('add', '.');
  await clone.git('commit', '-m', 'Start');
  await clone.git('update-ref', 'refs/remotes/origin/main', 'HEAD');
  writeFiles(clone.folder, { '-[a]*': 'two', é: 'two' });
  await clone.git('commit', '-am', 'More');
  writeFiles(clone.folder, { changed: 'two', staged: 'two', 'new/file': 'two' });
  await clone.git('add', 'staged');
  rmSync(join(clone.folder, 'gone'));
  const mark = join(clone.home, 'ran');
  for (const key of ['filter.own.clean', 'core.fsmonitor']) await clone.git('config', key, `touch ${mark}; cat`);

  const tree = await openTree(clone, { isTrusted: () => false });
  assert.deepEqual(Object.fromEntries(await tree.unsharedWork([...names, 'new/file', 'never', '../out'], {})), {
    ...{ changed: 'uncommitted', staged: 'uncommitted', gone: 'uncommitted', 'new/file': 'uncommitted' },
    ...{ '-[a]*': 'unpushed', é: 'unpushed' },
  });
  assert.deepEqual([...(await tree.lockable([...names, '../-out'], {}))], ['-[a]*']);
  assert.equal(existsSync(mark), false);
});
