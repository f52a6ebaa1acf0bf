import assert from 'node:assert/strict';
import { existsSync, rmSync, symlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { describe, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { Lockkeeper } from '../../../src/core';
import { displayUrl } from '../../../src/core/support/location';
import { createGit } from '../../support/git';
import { needs } from '../../support/programs';
import { writeFiles } from '../../support/scratch';

for (const blocking of [false, true]) {
  describe(`Git's layouts, ${blocking ? 'blocking' : 'in the background'}`, needs('git'), () => {
    function setUp() {
      const git = createGit();
      const keeper = new Lockkeeper({ environment: git.env, blocking });
      const short = (url) => displayUrl(url).slice(git.folder.length + 1);
      const plant = (paths) => writeFiles(git.folder, Object.fromEntries(paths.map((path) => [path, ''])));
      const list = async (place, options) => {
        const { locks, errors } = await keeper.list([git.path(place)], options);
        assert.deepEqual(errors, []);
        return locks;
      };
      const paths = async (place, options) => (await list(place, options)).map(({ url }) => short(url));
      return { git, keeper, short, plant, list, paths };
    }

    test('every lock is listed with its kind, and nothing else is', async () => {
      const { git, keeper, short, plant, list } = setUp();
      git.init('a');
      const kinds = {
        'index.lock': 'index',
        'next-index-12.lock': 'index',
        'HEAD.lock': 'ref',
        'ORIG_HEAD.lock': 'ref',
        'packed-refs.lock': 'ref',
        'packed-refs.new': 'ref',
        'config.lock': 'config',
        'info/sparse-checkout.lock': 'config',
        'shallow.lock': 'shallow',
        'gc.pid': 'gc',
        'refs/heads/a/b/index.lock': 'ref',
        'refs/heads/refs/yarn.lock': 'ref',
        'logs/refs/heads/main.lock': 'reflog',
        'reftable/tables.list.lock': 'ref',
        'objects/maintenance.lock': 'maintenance',
        'objects/info/commit-graph.lock': 'commit-graph',
        'objects/info/commit-graphs/commit-graph-chain.lock': 'commit-graph',
        'objects/pack/multi-pack-index.lock': 'pack-index',
      };
      plant(
        [
          ...Object.keys(kinds),
          'index~pid.lock',
          'yarn.lock',
          'hooks/yarn.lock',
          'objects/ab/x.lock',
          '../yarn.lock',
        ].map((path) => `a/.git/${path}`),
      );
      const locks = await list('a');
      assert.deepEqual(
        Object.fromEntries(locks.map(({ url, kind }) => [short(url).slice('a/.git/'.length), kind])),
        kinds,
      );
      assert.equal(locks.find(({ url }) => url.endsWith('b/index.lock')).name, 'refs/heads/a/b/index');
      for (const lock of locks) {
        assert.deepEqual(
          (await keeper.locksAt(displayUrl(lock.url))).locks.map(({ url }) => url),
          [lock.url],
        );
        assert.equal((await keeper.breakLock(lock)).outcome, 'broken');
        assert.deepEqual(await keeper.locksAt(lock.url), { locks: [], errors: [] });
      }
      git.commit('a');
    });

    test('linked work trees share their locks, also once removed', async () => {
      const { git, keeper, short, plant, list, paths } = setUp();
      git.init('a');
      for (const name of ['b', 'gone']) git.run('a', 'worktree', 'add', '--lock', `../${name}`);
      rmSync(git.path('gone'), { recursive: true });
      const planted = [
        'a/.git/index.lock',
        'a/.git/worktrees/b/index.lock',
        'a/.git/worktrees/gone/refs/bisect/bad.lock',
      ];
      plant(planted);
      symlinkSync(git.path('a'), git.path('alias'));
      for (const place of ['a', 'b', 'b/file.txt', 'alias', 'a/.git', 'a/.git/refs/heads', 'a/.git/worktrees/b'])
        assert.deepEqual(await paths(place), planted, place);
      assert.deepEqual(await paths('', { recursive: true }), planted);
      assert.deepEqual(
        (await list('b')).map(({ root, repository }) => [short(root), short(repository)]),
        [
          ['a', 'a'],
          ['b', 'a'],
          ['a/.git/worktrees/gone', 'a'],
        ],
      );
      assert.deepEqual(
        (await keeper.locksAt(git.path('alias/.git/worktrees/b/index.lock'))).locks.map(({ url }) => short(url)),
        [planted[1]],
      );
    });

    test('submodules count: nested, with slashes, removed, and with their own .git', async () => {
      const { git, short, plant, list, paths } = setUp();
      for (const name of ['top', 'middle', 'leaf', 'top/own']) git.init(name);
      git.run('middle', 'submodule', 'add', '../leaf', 'leaf');
      git.commit('middle');
      for (const args of [
        ['../middle', 'lib/middle'],
        ['../leaf', 'old'],
        ['./own', 'own'],
      ])
        git.run('top', 'submodule', 'add', ...args);
      git.run('top', 'submodule', 'update', '--init', '--recursive');
      rmSync(git.path('top/old'), { recursive: true });
      const planted = [
        '.git/modules/lib/middle/index.lock',
        '.git/modules/lib/middle/modules/leaf/HEAD.lock',
        '.git/modules/old/config.lock',
        'own/.git/index.lock',
      ].map((path) => `top/${path}`);
      plant(planted);
      assert.deepEqual(await paths('top'), planted);
      assert.deepEqual(await paths('', { recursive: true }), planted);
      assert.deepEqual(await paths('top/lib/middle'), planted.slice(0, 2));
      assert.deepEqual(
        (await list('top')).map(({ root }) => short(root)),
        ['top/lib/middle', 'top/lib/middle/leaf', 'top/.git/modules/old', 'top/own'],
      );
    });

    test('bare repositories and separate git directories', async () => {
      const { git, plant, paths } = setUp();
      git.init('a');
      git.run('', 'clone', '--bare', 'a', 'bare.git');
      git.run('bare.git', 'worktree', 'add', '../linked');
      git.run('', 'init', '--separate-git-dir', 'store', 'apart');
      const planted = ['bare.git/refs/heads/main.lock', 'bare.git/worktrees/linked/index.lock', 'store/index.lock'];
      plant([...planted, 'bare.git/objects/ab/.git']);
      for (const place of ['bare.git', 'bare.git/refs', 'linked'])
        assert.deepEqual(await paths(place), planted.slice(0, 2));
      assert.deepEqual(await paths('apart'), planted.slice(2));
      assert.deepEqual(await paths('', { recursive: true }), planted);
    });

    test('a lock is found among many refs', async () => {
      const { git, plant, paths } = setUp();
      git.init('a');
      const many = Array.from({ length: 400 }, (_, index) => `${'x'.repeat(120)}${index}`);
      const planted = ['a/.git/refs/heads/deep/x.lock', 'a/.git/refs/tags/v1.lock'];
      plant([...planted, ...many.flatMap((name) => [`a/.git/refs/heads/${name}`, `a/.git/refs/tags/${name}`])]);
      assert.deepEqual(await paths('a'), planted);
    });

    test('a stray or broken .git is a problem', async () => {
      const { git, keeper } = setUp();
      writeFiles(git.folder, {
        'empty/.git/': '',
        'text/.git': 'hello',
        'moved/.git': 'gitdir: ../nowhere\n',
        'share/.git': 'gitdir: //files.invalid/x\n',
      });
      const messages = {
        empty: /lacks HEAD/,
        text: /does not start with/,
        moved: /nowhere, which is not/,
        share: /another machine/,
      };
      for (const [name, message] of Object.entries(messages))
        assert.match((await keeper.list([git.path(name)])).errors[0].message, message);
      assert.equal((await keeper.list([git.folder], { recursive: true })).errors.length, 4);
    });

    test('only a lock in a real git directory is broken', async () => {
      const { git, keeper, plant, paths } = setUp();
      git.init('a');
      const others = [
        'a/yarn.lock',
        'a/index.lock',
        'a/src/refs/yarn.lock',
        'a/.git/yarn.lock',
        'a/.git/description',
        'fake/.git/index.lock',
      ];
      plant(others);
      symlinkSync(git.path('a/src/refs'), git.path('a/.git/refs/heads/link'));
      assert.deepEqual(await paths('a'), []);
      for (const path of [...others, 'a/.git/refs/heads/link/yarn.lock']) {
        await assert.rejects(
          keeper.breakLock({ system: 'git', url: pathToFileURL(git.path(path)).href, fingerprint: '' }),
          { code: 'unsupported' },
        );
        assert.ok(existsSync(git.path(path)));
      }
    });

    test('gc.pid names its holder', async () => {
      const { git, list } = setUp();
      git.init('a');
      const read = async (text) => {
        writeFiles(git.path('a/.git'), { 'gc.pid': text });
        const [{ state, liveness, holder }] = await list('a');
        return [state, liveness, holder.host, holder.pid];
      };
      assert.deepEqual(await read(`${process.pid} ${hostname()}`), ['held', 'alive', hostname(), process.pid]);
      assert.deepEqual(await read('4242 box9'), ['held', 'unknown', 'box9', 4242]);
      assert.deepEqual(await read('nonsense'), ['corrupt', 'unknown', null, null]);
    });
  });
}
