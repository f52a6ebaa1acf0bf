import assert from 'node:assert/strict';
import { copyFileSync, existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { runCli, startCli, startCliOnTerminal } from '../support/cli';
import { expectCli, filesJson, owners } from '../support/file-lock-cli';
import { createOrdinaryUser } from '../support/ordinary-user';
import { needs } from '../support/programs';
import { scratchFolder, writeFiles } from '../support/scratch';
import { needsGitea, passwordOf, startGitea } from '../support/servers/gitea';
import { serverPrograms } from '../support/servers/programs';
import { startRelay } from '../support/servers/relay';

const HERO = 'art/hero.psd';

test('wrong usage, and a place that is no clone', async () => {
  const place = { env: { PATH: process.env.PATH, HOME: scratchFolder() }, folder: scratchFolder() };
  const mistakes = [
    ['lock'],
    ['lock', ''],
    ['lock', 'http://127.0.0.1/a.psd'],
    ['unlock'],
    ['unlock', '--mine', 'a'],
    ['unlock', '--expect', '1', 'a', 'b'],
  ];
  await Promise.all(mistakes.map((args) => expectCli(place, args, 2, /Usage: /)));
  assert.deepEqual((await filesJson(place, 2, ['a', 'b'])).files, []);
  const { files, errors } = await filesJson(place, 1);
  assert.deepEqual([files, errors.map(({ code }) => code)], [[], ['no-repository']]);
  assert.doesNotMatch(JSON.stringify(await filesJson(place, 1, ['ada:hidden@127.0.0.1/game'])), /hidden/);
  await expectCli(place, ['lock', 'a.psd'], 1, /a.psd: .*not in a Git or Subversion work tree/);
});

describe('file locks, with awkward input', needsGitea(), () => {
  let gitea;
  before(async () => (gitea = await startGitea()));
  after(() => gitea.stop());

  async function setUp(options = {}) {
    const repository = await gitea.createRepository();
    return { repository, bo: await repository.clone('bo', options) };
  }

  test('files are relative to the current folder, need not exist, and may be in several clones', async () => {
    const [one, other] = await Promise.all([setUp(), setUp()]);
    const inArt = { env: one.bo.env, folder: join(one.bo.folder, 'art') };
    const files = ['two words.psd', '../new/-later.psd', join(other.bo.folder, HERO)];
    const { stdout } = await expectCli(inArt, ['lock', '.', ...files, './two words.psd'], 1, /is a folder/);
    assert.equal(stdout.match(/^Locked /gm).length, 3);
    assert.deepEqual(owners(await one.bo.locks()), { 'art/two words.psd': 'bo', 'new/-later.psd': 'bo' });
    assert.deepEqual(owners((await filesJson(inArt, 0, [other.bo.folder])).files), { [HERO]: 'bo' });
    await expectCli(inArt, ['files', other.repository.remotes.http], 1, /Name a local one/);
    await expectCli(inArt, ['unlock', ...files, 'map.psd'], 0, /map.psd is not locked/);
    assert.deepEqual([await one.repository.locks(), await other.repository.locks()], [[], []]);
  });

  test('a place that does not exist is an error, and not the clone around it', async () => {
    const { bo } = await setUp();
    for (const place of ['git@127.0.0.1:ada/other.git', 'work:other', 'othr-clone'])
      assert.deepEqual(
        (await filesJson(bo, 1, [place])).errors.map(({ code }) => code),
        ['not-found'],
      );
  });

  test('another spelling is found, unless it is another file or there are two', async () => {
    const { repository, bo } = await setUp();
    const force = (...args) => ['unlock', '--force', '--yes', ...args];
    await repository.lock('ada', 'art/e\u0301.psd');
    await expectCli(bo, force('art/é.psd'), 0, /Unlocked/);

    const upper = await repository.lock('ada', 'art/HERO.psd');
    writeFiles(bo.folder, { [upper.path]: 'another file\n' });
    await expectCli(bo, force(HERO), 0, /is not locked/);
    rmSync(join(bo.folder, upper.path));
    await expectCli(bo, force(HERO), 0, /HERO.psd on the server/);

    const kept = await repository.lock('ada', 'Éé.psd');
    const { id } = await repository.lock('ada', 'éÉ.psd');
    await expectCli(bo, force('éé.psd'), 1, /2 locks.*--expect/);
    await expectCli(bo, force('--expect', id, 'éé.psd'), 0);
    assert.deepEqual(await repository.locks(), [kept]);
  });

  test("a server's paths stay text", async () => {
    const { repository, bo } = await setUp();
    const { path } = await repository.lock('bo', 'a\x1b[2J\nb\u202e.psd');
    assert.equal((await filesJson(bo)).files[0].path, path);
    for (const args of [['files'], ['files', '--json'], ['unlock', '--mine']]) {
      const { stdout, stderr } = await expectCli(bo, args, 0, /\.psd/);
      for (const text of ['\x1b', '\u202e', '\nb']) assert.ok(!(stdout + stderr).includes(text));
    }
  });

  test('a wrong or missing password is one error after few requests, and erases nothing', async () => {
    const { bo } = await setUp();
    bo.storePassword('wrong-secret');
    const stored = bo.storedLogins();
    const listing = await gitea.requestsDuring(async () => {
      const { files, errors } = await filesJson(bo, 1);
      assert.deepEqual([files, errors.map(({ code }) => code)], [[], ['authentication-failed']]);
      assert.doesNotMatch(errors[0].message, /wrong-secret/);
    });
    const many = Array.from({ length: 12 }, (_, index) => `${index}.psd`);
    const locking = await gitea.requestsDuring(() => expectCli(bo, ['lock', ...many], 1, /11.psd/));
    for (const requests of [listing, locking]) assert.ok(requests.length <= 4, requests.join('\n'));
    assert.equal(bo.storedLogins(), stored);
    bo.storePassword(null);
    assert.equal((await filesJson(bo, 1)).errors[0].code, 'sign-in-required');
  });

  test('a host that only .lfsconfig names is contacted only when allowed', needs('python3'), async () => {
    const { repository, bo } = await setUp();
    await repository.lock('ada', HERO);
    const relay = await startRelay(gitea.port);
    after(() => relay.stop());
    const host = `localhost:${relay.port}`;
    writeFiles(bo.folder, { '.lfsconfig': `[lfs]\nurl = http://${host}/ada/${repository.name}.git/info/lfs\n` });
    bo.storePassword(passwordOf('bo'), `http://${host}`);

    assert.equal((await filesJson(bo, 1, ['--allow-host', '127.0.0.1'])).errors[0].code, 'consent-required');
    await expectCli(bo, ['unlock', '--force', '--yes', HERO], 1, new RegExp(`--allow-host ${host}`));
    async function answer(key) {
      const asking = startCliOnTerminal(['files'], bo);
      await asking.waitFor(/Contact localhost:\d+\? /);
      asking.type(key);
      return (await asking.result).status;
    }
    assert.deepEqual([await answer('n\n'), relay.connections], [1, 0]);
    assert.equal(await answer('y\n'), 0);
    assert.deepEqual(owners((await filesJson(bo, 0, ['--allow-host', host])).files), { [HERO]: 'ada' });
  });

  test("the clone's own credential helper runs for these commands, and for no other", async () => {
    const { repository, bo } = await setUp();
    const mark = join(bo.home, 'ran');
    bo.storePassword(null);
    const helper = `!f() { touch ${mark}; echo username=bo; echo password=${passwordOf('bo')}; }; f`;
    await bo.git('config', 'credential.helper', helper);
    const others = [['list'], ['check', '.'], ['credentials', repository.remotes.http]];
    await Promise.all(others.map((args) => runCli(args, bo)));
    assert.equal(existsSync(mark), false);
    await expectCli(bo, ['files'], 0, /No files are locked/);
    assert.equal(existsSync(mark), true);
  });

  test('a signal ends the wait for a silent server, with one JSON document', async () => {
    const { repository, bo } = await setUp();
    const relay = Object.assign(await startRelay(gitea.port), { muted: true });
    after(() => relay.stop());
    await bo.git('config', 'lfs.url', repository.lfsUrl.replace(`:${gitea.port}`, `:${relay.port}`));
    const { child, result } = startCli(['files', '--json', '--timeout', '600'], bo);
    while (relay.connections === 0 && child.exitCode === null) await sleep(20);
    child.kill('SIGTERM');
    const { status, stdout } = await result;
    assert.deepEqual([status, JSON.parse(stdout).errors[0].code], [1, 'cancelled']);
  });

  test('an ordinary user can write to a file only while it is locked', needs('setpriv'), async () => {
    const { repository, bo } = await setUp();
    const tools = scratchFolder();
    copyFileSync(serverPrograms['git-lfs'], join(tools, 'git-lfs'));
    const user = createOrdinaryUser({ HOME: bo.home, PATH: `${tools}:/usr/bin:/bin` });
    [tools, bo.home, bo.folder].forEach(user.give);
    await user.run(bo.folder, [...user.cli, 'lock', HERO]);
    assert.deepEqual([owners(await repository.locks()), bo.isWritable(HERO)], [{ [HERO]: 'bo' }, true]);
    await user.run(bo.folder, [...user.cli, 'unlock', '--mine']);
    assert.deepEqual([await repository.locks(), bo.isWritable(HERO)], [[], false]);
  });
});
