import assert from 'node:assert/strict';
import { after, before, describe, test } from 'node:test';
import { listJson, startCliOnTerminal } from '../support/cli';
import { expectCli, filesJson, owners } from '../support/file-lock-cli';
import { needs } from '../support/programs';
import { writeFiles } from '../support/scratch';
import { needsGitea, startGitea } from '../support/servers/gitea';

const HERO = 'art/hero.psd';
const MAP = 'art/map.psd';

describe('file locks, between two people', { ...needsGitea(), concurrency: 2 }, () => {
  let gitea;
  before(async () => (gitea = await startGitea()));
  after(() => gitea.stop());

  for (const over of ['http', 'ssh']) {
    test(`they lock, see, are warned, unlock and break over ${over}, and git-lfs agrees`, async () => {
      const repository = await gitea.createRepository();
      const [ada, bo] = await Promise.all(['ada', 'bo'].map((user) => repository.clone(user, { over })));
      const agrees = async (expected) => assert.deepEqual(owners(await bo.locks()), expected);

      await expectCli(ada, ['lock', HERO, MAP], 0, /Locked art\/hero.psd/);
      await agrees({ [HERO]: 'ada', [MAP]: 'ada' });
      const [seen] = (await filesJson(bo)).files;
      const { id } = (await repository.locks()).find(({ path }) => path === HERO);
      assert.deepEqual(seen, { system: 'git-lfs', path: HERO, id, owner: 'ada', since: seen.since, mine: false });
      assert.equal(new Date(seen.since).toISOString(), seen.since);

      await expectCli(bo, ['lock', HERO], 1, /hero.psd is locked by ada/);
      await expectCli(bo, ['unlock', '--yes', HERO], 1, /locked by ada.*--force/);
      await expectCli(bo, ['unlock', '--force', HERO], 1, /locked by ada.*--yes/);
      await bo.git('checkout', '.');
      assert.equal(bo.isWritable(HERO), false);

      writeFiles(ada.folder, { [MAP]: 'a new map\n' });
      await expectCli(ada, ['unlock', MAP], 1, /uncommitted changes.*--yes/);
      await ada.git('commit', '-am', 'Redraw the map');
      assert.equal(ada.isWritable(MAP), true);
      await expectCli(ada, ['unlock', MAP], 1, /unpushed changes.*--yes/);
      await agrees({ [HERO]: 'ada', [MAP]: 'ada' });
      await expectCli(ada, ['unlock', '--yes', MAP], 0, /Unlocked art\/map.psd/);
      await agrees({ [HERO]: 'ada' });
      assert.equal(ada.isWritable(MAP), false);

      await expectCli(bo, ['unlock', '--force', '--yes', '--expect', id, HERO], 0, /was locked by ada/);
      await agrees({});
      await expectCli(bo, ['lock', HERO], 0);
      assert.equal(bo.isWritable(HERO), true);
      await expectCli(bo, ['unlock', HERO], 0);
      await agrees({});
      await bo.git('checkout', '.');
      assert.equal(bo.isWritable(HERO), false);
    });
  }

  test('a lock that is taken again during the question, or before --expect, is spared', needs('python3'), async () => {
    const repository = await gitea.createRepository();
    const bo = await repository.clone('bo');
    const first = await repository.lock('ada', HERO);
    const asking = startCliOnTerminal(['unlock', '--force', HERO], bo);
    await asking.waitFor(/locked by ada[^]*Break 1 lock\? \[y\/N\]/);
    await repository.unlock('ada', first.id);
    const second = await repository.lock('ada', HERO);
    asking.type('y\n');
    const { status, stdout } = await asking.result;
    assert.match(stdout, /locked anew/);
    assert.equal(status, 1);
    await expectCli(bo, ['unlock', '--force', '--yes', '--expect', first.id, HERO], 1, /expected lock is not on it/);
    assert.deepEqual(await bo.locks(), [second]);

    for (const [key, expected, left] of [
      ['n\n', 1, [second]],
      ['\x03', 1, [second]],
      ['y\n', 0, []],
    ]) {
      const again = startCliOnTerminal(['unlock', '--force', HERO], bo);
      await again.waitFor(/\[y\/N\]/);
      again.type(key);
      assert.equal((await again.result).status, expected);
      assert.deepEqual(await repository.locks(), left);
    }
  });

  test('a reader sees the locks, changes none, and keeps the stored login', async () => {
    const repository = await gitea.createRepository();
    const lock = await repository.lock('ada', HERO);
    const [cy, overSsh] = await Promise.all(['http', 'ssh'].map((over) => repository.clone('cy', { over })));
    const stored = cy.storedLogins();
    for (const clone of [cy, overSsh]) assert.deepEqual(owners((await filesJson(clone)).files), { [HERO]: 'ada' });
    await expectCli(cy, ['lock', MAP], 1, /map.psd: /);
    await expectCli(cy, ['unlock', HERO], 1, /hero.psd/);
    await expectCli(cy, ['unlock', '--force', '--yes', HERO], 1, /hero.psd/);
    assert.deepEqual(await repository.locks(), [lock]);
    assert.equal(cy.storedLogins(), stored);
  });

  test('without git-lfs, all of it works, and --mine leaves the others', async () => {
    const repository = await gitea.createRepository();
    const theirs = await repository.lock('ada', HERO);
    const bo = await repository.clone('bo', { gitLfs: false });
    await assert.rejects(bo.lfs('version'));
    await expectCli(bo, ['lock', MAP, HERO, 'art/new.psd'], 1, /Locked art\/new.psd/);
    await expectCli(bo, ['lock', MAP], 0, /already/);
    await expectCli(bo, ['files'], 0, /hero.psd +ada for .*\nart\/map.psd +bo \(you\).*\n.*\n3 files locked/);
    await expectCli(bo, ['unlock', '--mine', '--force'], 0, /Unlocked art\/map.psd/);
    assert.deepEqual(await repository.locks(), [theirs]);
    await expectCli(bo, ['unlock', '--mine'], 0, /no files locked/);

    assert.deepEqual(await listJson(['--recursive'], bo), { status: 0, locks: [], errors: [] });
    await expectCli(bo, ['break', '--yes', '--force', '--recursive', '.'], 0, /No locks to break/);
    assert.deepEqual(await repository.locks(), [theirs]);
  });
});
