import assert from 'node:assert/strict';
import { homedir } from 'node:os';
import { test } from 'node:test';
import { Lockkeeper } from '../../../src/core';
import type { Lock } from '../../../src/core/doors/locks';
import { invocationsOf, isFailure } from '../../../src/core/actions/command-line';
import { gitHabits } from '../../../src/core/git/habits';
import { needsOf } from '../../../src/core/git/needs';
import { findLockPaths } from '../../../src/editor/blocked/lock-paths';
import { blockedBy, blocksAnyOf, staleIn } from '../../../src/editor/blocked/relevance';
import { takeNews } from '../../../src/editor/blocked/told';

const { scanner } = new Lockkeeper();
const root = 'file:///w/shop';
const index = { system: 'git', kind: 'index', name: null, liveness: 'dead', fingerprint: 'a', root, repository: root };
const lockWith = (changes: Partial<Lock> = {}): Lock =>
  ({ ...index, url: `${root}/.git/index.lock`, ...changes }) as Lock;

test('only a stale lock that can block the workspace is announced', () => {
  const sites = [{ system: 'git', url: root, repository: root, scope: 'all', direct: true, suggestions: [] }];
  const cases: [Partial<Lock>, number][] = [
    [{}, 1],
    [{ liveness: 'alive' }, 0],
    [{ liveness: 'unknown' }, 0],
    [{ url: 'unread' }, 0],
    [{ root: 'file:///w/other-tree' }, 0],
    [{ root: 'file:///w/other-tree', kind: 'ref', name: 'HEAD' }, 0],
    [{ root: 'file:///w/other-tree', kind: 'ref', name: 'refs/heads/main' }, 1],
    [{ root: 'file:///w/shop2', repository: 'file:///w/shop2' }, 0],
  ];
  for (const [changes, count] of cases) {
    const snapshot = {
      locks: [lockWith(changes)],
      unread: new Map([['unread', 0]]),
      sites,
      problems: [],
      scanning: false,
    };
    assert.equal(staleIn(scanner, snapshot, [`${root}/src`]).length, count, JSON.stringify(changes));
  }
});

test('a lock blocks its own tree, and the others of its repository if it is shared', () => {
  const [linked, other] = ['file:///w/linked', 'file:///w/other'];
  const trees = [root, linked, other].map((url) => ({ system: 'git', url, repository: url === other ? other : root }));
  const cases: [Partial<Lock>, string[]][] = [
    [{}, [root]],
    [{ root: linked }, [linked]],
    [{ kind: 'ref', name: 'refs/heads/main' }, [root, linked]],
    [{ root: 'file:///elsewhere', repository: 'file:///elsewhere' }, []],
  ];
  for (const [changes, wanted] of cases) {
    const lock = lockWith(changes);
    for (const found of [blockedBy(scanner, [lock], trees), trees.filter((tree) => blocksAnyOf(scanner, [tree])(lock))])
      assert.deepEqual(
        found.map(({ url }) => url),
        wanted,
      );
  }
});

test('each of many trees is looked at once, however many locks there are', () => {
  let looks = 0;
  const trees = Array.from({ length: 500 }, (_, number) => ({
    system: 'git',
    repository: `${root}/${number}`,
    get url() {
      looks++;
      return `${root}/${number}`;
    },
  }));
  const locks = Array.from({ length: 30 }, (_, number) => lockWith({ root: `${root}/${number * 10}` }));
  assert.equal(blockedBy(scanner, locks, trees).length, 30);
  assert.equal(locks.filter(blocksAnyOf(scanner, trees)).length, 30);
  assert.equal(looks, 2 * trees.length);
});

test('a lock is news once for each holder and verdict', () => {
  const values = new Map<string, unknown>();
  const store = { get: (key: string) => values.get(key), update: values.set.bind(values) };
  const turns: Partial<Lock>[] = [{ liveness: 'alive' }, {}, {}, { fingerprint: 'b' }, {}];
  assert.deepEqual(
    turns.map((changes) => takeNews(store, [lockWith(changes)], []).length),
    [1, 1, 0, 1, 0],
  );
});

test('a typed line gives the commands that something may stop, and their folders', () => {
  const cases: [string, string | undefined][] = [
    ['git commit -m "a; b"', 'git commit /w'],
    ['A=1 /usr/bin/git -c a.b=c -C "my shop" add .', 'git add /w/my shop'],
    ['cd a && git status && git pull', 'git status /w/a, git pull /w/a'],
    ['hg --cwd=x commit', 'mercurial commit /w/x'],
    ['jj log', 'jujutsu log /w'],
    ['git commit --help', undefined],
    ['echo git commit', undefined],
    ['git -C a pull && git -C b add .', 'git pull /w/a, git add /w/b'],
    ['(cd a && git pull); git add . 2>&1 | tail', 'git pull /w/a, git add /w, tail /w'],
    ['pushd a; git pull; popd; cd -P -- b; git gc', 'git pull /w/a, git gc /w/b'],
    ['sudo -E -u git env -u A B=1 nice -n 5 timeout -k 1 5s git add .', 'git add /w'],
    ['if ! git pull; then time -p hg up; fi', 'git pull /w, mercurial up /w'],
    ['git -C "$PWD/a" add .; cd $HOME/b && git gc', `git add /w/a, git gc ${homedir()}/b`],
    ['git commit -m $(date) && git push', 'git commit /w, git push /w'],
    ['git -C $other add .; cd $(mktemp -d); git gc; cd /a; git pull; cd -; git gc', 'git pull /a'],
    ['sudo -u git ls', 'ls /w'],
  ];
  for (const [line, wanted] of cases) {
    const found = invocationsOf(scanner, line, '/w').map(({ system, program, subcommand, folder }) =>
      system ? `${system} ${subcommand} ${folder}` : `${program} ${folder}`,
    );
    assert.deepEqual(found, wanted?.split(', ') ?? [], line);
  }
  assert.deepEqual([undefined, 0, 1, 127, 128, 129, 130, 255].filter(isFailure), [1, 128, 255]);
});

test("a lock stops only those of Git's commands that need it", () => {
  const global = { kind: 'config', name: 'global' };
  const ref = (name: string): Partial<Lock> => ({ kind: 'ref', name });
  const cases: [string, Partial<Lock>, boolean][] = [
    ['commit', {}, true],
    ['commit', { root: 'file:///w/linked' }, false],
    ['commit', { root: 'file:///w/linked', ...ref('refs/heads/main') }, true],
    ['commit', { name: 'next-index-12' }, false],
    ['commit', { kind: 'gc' }, false],
    ['gc', { kind: 'gc' }, true],
    ['status', {}, false],
    ['stash list', {}, false],
    ['stash', ref('refs/stash'), true],
    ['merge topic', ref('refs/heads/topic'), false],
    ['branch -D topic', ref('packed-refs'), true],
    ['commit', ref('packed-refs'), false],
    ['tag v1', ref('reftable'), true],
    ['switch topic', ref('HEAD'), true],
    ['fetch', ref('refs/remotes/origin/main'), true],
    ['fetch', ref('refs/heads/main'), false],
    ['push', {}, false],
    ['commit', global, false],
    ['config --global a.b c', global, true],
  ];
  for (const [line, changes, wanted] of cases) {
    const [subcommand = '', ...operands] = line.split(' ');
    const { meetsLock } = needsOf({ subcommand, operands, branch: 'refs/heads/main' }, gitHabits.isShared);
    assert.equal(
      meetsLock(lockWith(changes), changes.root ? 'other' : 'own'),
      wanted,
      `${line} ${JSON.stringify(changes)}`,
    );
  }
});

test("a lock's path in a line is found, and no other", () => {
  const cases: [string, string[]][] = [
    ["fatal: Unable to create '/my shop/.git/index.lock': File exists.", ['/my shop/.git/index.lock']],
    ['rm .git/index.lock.', ['/w/.git/index.lock']],
    ['see /w/shop/.git/index.lock', [`${root}/.git/index.lock`]],
    ['yarn.lock //server/x/.git/index.lock sftp://host/x/.hg/wlock', []],
  ];
  for (const [line, wanted] of cases)
    assert.deepEqual(
      findLockPaths(scanner, line, [`${root}/.git/index.lock`], '/w').map(({ location }) => location),
      wanted,
      line,
    );
});
