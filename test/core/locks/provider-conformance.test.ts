/** What every provider must do, on a repository that the system's own program made and locked. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { Lockkeeper } from '../../../src/core';
import { displayUrl } from '../../../src/core/support/location';
import { createBrz } from '../../support/brz';
import { whileClosed } from '../../support/closed-folder';
import { currentPath, jj, needsCurrentTools } from '../../support/conda-tools';
import { createGit } from '../../support/git';
import { createHg } from '../../support/hg';
import { hangAtUnlink } from '../../support/interrupt';
import { needs } from '../../support/programs';
import { scratchFolder } from '../../support/scratch';
import { createSvn } from '../../support/svn';

/** `lock` leaves `file` locked in `tree`. `write` is work that the lock would block. */
const fixtures = {
  bazaar: {
    guard: needs('brz'),
    async lock() {
      const brz = createBrz();
      const tree = await brz.init('work');
      await (await brz.hold('branch', tree)).kill();
      return { env: brz.env, tree, file: '.bzr/branch/lock', write: () => brz.commit(tree) };
    },
  },
  git: {
    guard: needs('git'),
    async lock() {
      const git = createGit();
      const tree = git.init('work');
      await (await git.pauseInEditor('work')).kill();
      return { env: git.env, tree, file: '.git/index.lock', write: () => git.commit('work') };
    },
  },
  mercurial: {
    guard: needs('hg'),
    async lock() {
      const hg = createHg();
      const tree = await hg.init('work');
      await (await hg.pauseInEditor(tree)).kill();
      return { env: hg.env, tree, file: '.hg/wlock', write: () => hg.commit(tree) };
    },
  },
  subversion: {
    guard: needs('svn'),
    async lock() {
      const svn = createSvn();
      const tree = svn.checkout('work');
      await (await svn.pauseInEditor(tree)).kill();
      return { env: svn.env, tree, file: '.svn/lock', write: () => svn.commit(tree) };
    },
  },
  jujutsu: {
    guard: { skip: needsCurrentTools().skip || needs('strace').skip },
    unbreakable: true,
    async lock(t) {
      const env = { PATH: currentPath, HOME: scratchFolder(), JJ_USER: 'Ada', JJ_EMAIL: 'ada@example.test' };
      const tree = join(scratchFolder(), 'work');
      const file = '.jj/working_copy/working_copy.lock';
      execFileSync(jj, ['git', 'init', '--no-colocate', tree], { env, stdio: 'pipe' });
      const inode = () => statSync(join(tree, file), { throwIfNoEntry: false })?.ino;
      await hangAtUnlink(t, join(tree, file), [jj, 'status'], { cwd: tree, env }, (pid) =>
        new RegExp(`FLOCK .* ${pid} \\S+:${inode()} `).test(readFileSync('/proc/locks', 'utf8')),
      );
      return { env, tree, file };
    },
  },
};

test('every registered provider has a fixture', () => {
  const systems = new Lockkeeper().scanner.providers.map(({ system }) => system);
  assert.deepEqual(systems.sort(), Object.keys(fixtures).sort());
});

for (const [system, fixture] of Object.entries(fixtures)) {
  test(`the ${system} provider`, fixture.guard, async (t) => {
    const { env, tree, file, write } = await fixture.lock(t);
    const keeper = new Lockkeeper({ environment: env });
    const provider = keeper.scanner.providerOf(system);
    const path = join(tree, file);
    const listed = async (place, options = {}) => {
      const { locks, errors } = await keeper.list([place], options);
      assert.deepEqual(errors, []);
      return locks.find(({ url }) => displayUrl(url) === path);
    };
    const lock = await listed(tree);

    await t.test('finds its site, by asking and from a listing, and no other', async () => {
      const [site, empty] = await Promise.all([tree, scratchFolder()].map((place) => keeper.connector.open(place)));
      const scope = await provider.probe(site);
      assert.ok(scope);
      assert.equal(provider.recognise(await site.list(), site.path).scope, scope);
      assert.deepEqual([await provider.probe(empty), provider.recognise([], empty.path)], [undefined, undefined]);
    });

    await t.test('lists the same lock from the site, from inside it and from above it', async () => {
      assert.deepEqual([lock.system, displayUrl(lock.root), lock.breakable], [system, tree, !fixture.unbreakable]);
      mkdirSync(join(tree, 'inside'));
      assert.equal((await listed(join(tree, 'inside'))).fingerprint, lock.fingerprint);
      assert.equal((await listed(join(tree, '..'), { recursive: true })).fingerprint, lock.fingerprint);
    });

    await t.test("leads from a lock's path back to that lock alone", async () => {
      assert.ok(`${provider.siteOfLock(path).path}/`.startsWith(`${tree}/`));
      assert.equal(provider.siteOfLock(join(tree, 'notes.txt')), undefined);
      const { locks, errors } = await keeper.locksAt(lock.url);
      assert.deepEqual([locks.map(({ fingerprint }) => fingerprint), errors], [[lock.fingerprint], []]);
    });

    await t.test('reports a place that it cannot read', async () => {
      await whileClosed(dirname(path), [join(tree, '..')], async () => {
        const { errors } = await keeper.list([tree]);
        assert.ok(errors.some(({ code, location }) => code === 'permission-denied' && location.includes(tree)));
      });
    });

    if (fixture.unbreakable) {
      await t.test('refuses to break it', async () => {
        await assert.rejects(keeper.breakLock(lock), { code: 'unsupported' });
        assert.equal((await listed(tree)).fingerprint, lock.fingerprint);
      });
      return;
    }

    await t.test('leaves the lock for a wrong fingerprint', async () => {
      assert.equal((await keeper.breakLock({ ...lock, fingerprint: 'another' })).outcome, 'changed');
      assert.equal((await listed(tree)).fingerprint, lock.fingerprint);
    });

    await t.test('breaks it once for the right one, and work goes on', async () => {
      assert.equal((await keeper.breakLock(lock)).outcome, 'broken');
      assert.equal(await listed(tree), undefined);
      assert.equal((await keeper.breakLock(lock)).outcome, 'released');
      await write();
    });
  });
}
