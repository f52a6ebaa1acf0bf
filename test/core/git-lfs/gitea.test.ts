import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { writeFiles } from '../../support/scratch';
import { GAME_FILES, needsGitea, passwordOf, startGitea } from '../../support/servers/gitea';
import { openTree, outcomes } from './support';

const HERO = 'art/hero.psd';
const MAP = 'art/map.psd';
const ODD = '-[a]* b.psd';
const cached = async (clone) =>
  JSON.parse(await clone.lfs('locks', '--local', '--json'))
    .map(({ path }) => path)
    .sort();
const whose = async (tree, call = {}) => (await tree.list(call)).map(({ owner, mine }) => [owner, mine]);

describe('file locks on Gitea', needsGitea(), () => {
  let gitea;
  /** It has one lock, of ada's, which no test releases. */
  let shared;
  before(async () => {
    gitea = await startGitea();
    shared = await gitea.createRepository();
    await shared.lock('ada', HERO);
  });
  after(() => gitea.stop());

  for (const over of ['http', 'ssh']) {
    test(`over ${over}, git-lfs's cache and the modes follow each change`, async () => {
      const repository = await gitea.createRepository({ files: { ...GAME_FILES, [ODD]: 'odd' } });
      const bo = await repository.clone('bo', { over });
      const tree = await openTree(bo);
      await repository.lock('ada', 'art/TWO words.psd');
      await repository.lock('bo', MAP);
      const paths = [HERO, ODD, MAP, 'art/two words.psd', 'art'];
      assert.deepEqual(outcomes(await tree.lock(paths, {})), [
        'locked',
        'locked',
        'already-mine',
        'held',
        'not-a-file',
      ]);
      assert.deepEqual(await cached(bo), [ODD, HERO, MAP]);
      assert.deepEqual(paths.slice(0, 4).map(bo.isWritable), [true, true, true, false]);
      assert.equal((await gitea.requestsDuring(async () => (await tree.reopen()).list({}))).length, 1);

      const locks = await tree.list({});
      const on = (path) => locks.find((lock) => lock.path === path);
      writeFiles(bo.folder, { [HERO]: 'changed' });
      rmSync(join(bo.folder, ODD));
      await repository.unlock('ada', on(MAP).id);
      const retaken = await repository.lock('ada', MAP);
      const results = await tree.unlock([HERO, ODD, MAP, 'art/TWO words.psd'].map(on), {});
      assert.deepEqual(outcomes(results), ['unlocked', 'unlocked', 'changed', 'held']);
      assert.deepEqual([await cached(bo), bo.isWritable(HERO), bo.isWritable(MAP)], [[], false, false]);

      const [{ lock }] = await tree.lock([HERO], {});
      assert.deepEqual(outcomes(await tree.break([lock, on(MAP), on('art/TWO words.psd')], {})), [
        'unlocked',
        'changed',
        'unlocked',
      ]);
      assert.deepEqual([await bo.locks(), await cached(bo), bo.isWritable(HERO)], [[retaken], [], false]);
    });

    test(`over ${over}, a reader sees the locks, changes none and keeps their login`, async () => {
      const cy = await shared.clone('cy', { over });
      const stored = cy.storedLogins();
      const tree = await openTree(cy, { prompter: { ask: () => assert.fail('Nobody is asked.') } });
      const call = { interactive: true };
      assert.deepEqual(await whose(tree, call), [['ada', null]]);
      assert.deepEqual(outcomes(await tree.lock([MAP], call)), ['permission-denied']);
      assert.deepEqual(outcomes(await tree.break(await tree.list(call), call)), ['permission-denied']);
      assert.equal((await gitea.requestsDuring(async () => (await tree.reopen()).list({}))).length, 1);
      assert.equal(cy.storedLogins(), stored);
    });
  }

  test('without git-lfs, and by the built-in SSH client, the mode is still set', async () => {
    const bo = await shared.clone('bo', { over: 'ssh', gitLfs: false });
    await bo.git('config', '--global', '--unset', 'core.sshCommand');
    const mark = join(bo.home, 'ran');
    await bo.git('config', 'core.sshCommand', `touch ${mark}`);
    const tree = await openTree(bo, { isTrusted: () => false, network: () => ({ ssh: 'builtin' }) });
    const [{ lock }] = await tree.lock([MAP], {});
    assert.deepEqual([outcomes(await tree.unlock([lock], {})), bo.isWritable(MAP)], [['unlocked'], false]);
    const [again] = await tree.lock([MAP], {});
    assert.ok(bo.isWritable(MAP));
    await tree.unlock([again.lock], {});
    assert.equal(existsSync(mark), false);
  });

  test("the person's own ssh command may ask about a host and a passphrase, but not in the background", async () => {
    const bo = await shared.clone('bo', { over: 'ssh', gitLfs: false });
    execFileSync('ssh-keygen', ['-q', '-p', '-a', '1', '-N', 'phrase', '-f', join(bo.home, '.ssh/id_ed25519')]);
    rmSync(join(bo.home, '.ssh/known_hosts'));
    const [asked, answers] = [[], [undefined, 'phrase']];
    const prompter = {
      confirm: async (_, detail) => asked.push(/SHA256:/.test(detail) && 'host key'),
      ask: async ({ message, secret }) => (asked.push(secret && /passphrase/.exec(message)[0]), answers.shift()),
    };
    const tree = await openTree(bo, { prompter });
    await assert.rejects(tree.list({}), { code: 'host-key' });
    assert.deepEqual(asked, []);
    await assert.rejects(tree.list({ interactive: true }), { code: 'sign-in-required' });
    assert.deepEqual(await whose(tree, { interactive: true }), [['ada', false]]);
    assert.deepEqual(asked, ['host key', 'passphrase', 'passphrase']);
  });

  test('a first refresh is one request', async () => {
    const tree = await openTree(await shared.clone('ada', { gitLfs: false }));
    const requests = await gitea.requestsDuring(async () => assert.deepEqual(await whose(tree), [['ada', true]]));
    assert.equal(requests.length, 1);
  });

  test('a wrong password is tried once for 100 files, and erases nothing', async () => {
    const bo = await shared.clone('bo');
    bo.storePassword('wrong');
    const stored = bo.storedLogins();
    const tree = await openTree(bo);
    const paths = Array.from({ length: 100 }, (_, index) => `${index}.psd`);
    const requests = await gitea.requestsDuring(async () => {
      assert.deepEqual(new Set(outcomes(await tree.lock(paths, {}))), new Set(['authentication-failed']));
      await assert.rejects(tree.list({}), { code: 'authentication-failed' });
    });
    assert.ok(requests.length <= 4, requests.join('\n'));
    assert.equal(bo.storedLogins(), stored);
  });

  test('a typed login serves git-lfs too, and is stored nowhere', async () => {
    const bo = await shared.clone('bo');
    bo.storePassword(null);
    const answers = ['bo', passwordOf('bo')];
    const tree = await openTree(bo, { prompter: { ask: async () => answers.shift() } });
    await assert.rejects(tree.list({}), { code: 'sign-in-required' });
    assert.deepEqual(await whose(tree, { interactive: true }), [['ada', false]]);
    const [{ lock }] = await tree.lock([MAP], {});
    assert.deepEqual([await cached(bo), bo.storedLogins()], [[MAP], '']);
    await tree.unlock([lock], {});
  });

  test("a password in the remote's URL serves, and is never shown", async () => {
    const bo = await shared.clone('bo', { gitLfs: false });
    bo.storePassword(null);
    const withLogin = (login) =>
      bo.git('remote', 'set-url', 'origin', shared.remotes.http.replace('//', `//${login}@`));
    await withLogin(`bo:${passwordOf('bo')}`);
    const tree = await openTree(bo);
    assert.deepEqual([await whose(tree), tree.servers[0].url], [[['ada', false]], shared.lfsUrl]);
    for (const login of ['bo:hidden', 'a-long-hidden-token-as-the-user:']) {
      await withLogin(login);
      await assert.rejects(
        (await openTree(bo)).list({}),
        ({ code, message }) => code === 'authentication-failed' && !message.includes('hidden'),
      );
    }
  });

  test('git-lfs is left out where it cannot read .lfsconfig, since it would then force on the real server', async () => {
    const bo = await shared.clone('bo');
    await bo.git('pull');
    writeFiles(bo.folder, { '.lfsconfig': Buffer.from(`\uFEFF[lfs]\r\nurl = ${shared.lfsUrl}\r\n`, 'utf16le') });
    const tree = await openTree(bo);
    const [{ lock }] = await tree.lock([MAP], {});
    assert.ok(bo.isWritable(MAP));
    const requests = await gitea.requestsDuring(() => tree.unlock([lock], {}));
    assert.deepEqual([requests.length, (await shared.locks()).length, bo.isWritable(MAP)], [2, 1, false]);
  });
});
