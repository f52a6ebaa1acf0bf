// Each line is run for real, and its own exit status is what is explained.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { rmSync, truncateSync, utimesSync } from 'node:fs';
import { basename, join } from 'node:path';
import { test, type TestContext } from 'node:test';
import { Lockkeeper } from '../../../src/core';
import { causesOfFailure, invocationsOf, isFailure } from '../../../src/core/doors/locks';
import { createGit } from '../../support/git';
import { createHg } from '../../support/hg';
import { needs } from '../../support/programs';
import { writeFiles } from '../../support/scratch';

/** Gives a way to run lines that fail, and to compare the locks and findings that are named for each. */
function terminalIn(t: TestContext, cwd: string, env: NodeJS.ProcessEnv) {
  const keeper = new Lockkeeper({ environment: env });
  t.after(() => keeper.close());
  return async (cases: Record<string, string>): Promise<void> => {
    for (const [line, wanted] of Object.entries(cases)) {
      const { status, stderr } = spawnSync('sh', ['-c', line], { cwd, env, encoding: 'utf8' });
      assert.ok(status, `${line} was to fail`);
      const named: string[] = [];
      if (isFailure(status))
        for await (const cause of causesOfFailure(keeper, invocationsOf(keeper.scanner, line, cwd), status, {}))
          named.push(
            ...('locks' in cause
              ? cause.locks.map(({ url }) => basename(url))
              : 'signIn' in cause
                ? ['login']
                : cause.findings.map(({ code }) => code)),
          );
      assert.equal(named.join(' '), wanted, `${line}: ${stderr}`);
    }
  };
}

function leaveLock(tree: string, path: string): void {
  writeFiles(tree, { [path]: '' });
  utimesSync(join(tree, path), 1e9, 1e9);
}

test('a stale lock is named for the commands that it stops, and for scripts', needs('git'), async (t) => {
  const git = createGit();
  const shop = git.init('shop');
  git.run('shop', 'config', 'alias.ci', 'commit --allow-empty');
  git.run('shop', 'config', 'alias.last', 'log -1');
  git.run('shop', 'config', 'alias.save', '!git add .');
  leaveLock(shop, '.git/index.lock');
  await terminalIn(
    t,
    shop,
    git.env,
  )({
    'git comit -m a && ./deploy': '',
    'gti commit': '',
    'git ci -m a': 'index.lock',
    'git last nowhere': '',
    'git grep nothing': '',
    'git push': 'login',
    'git save': 'index.lock',
    'sh -c "git add ."': 'index.lock',
  });
});

test('a lock on another ref, work tree or submodule is not blamed', needs('git'), async (t) => {
  const git = createGit();
  const shop = git.init('shop');
  git.run('shop', 'submodule', 'add', git.init('part'));
  git.run('shop', 'commit', '-m', 'Add a part');
  git.run('shop', 'worktree', 'add', '../linked');
  const locks = 'refs/remotes/origin/old refs/heads/topic config worktrees/linked/index modules/part/refs/heads/main';
  for (const name of locks.split(' ')) leaveLock(shop, `.git/${name}.lock`);
  const expect = terminalIn(t, shop, git.env);
  await expect({
    'git commit -m nothing': '',
    'sh -c false': '',
    'git switch -c topic': 'topic.lock',
    'git config a.b c': 'config.lock',
    'git -C ../linked add .': 'index.lock',
  });
  truncateSync(join(shop, '.git/refs/heads/main'));
  await expect({ 'git commit --allow-empty -m a': 'ref-broken', 'git log': 'ref-broken', 'git add nowhere': '' });
});

test('damage is named only for the commands that meet it', needs('git'), async (t) => {
  const git = createGit();
  const shop = git.init('shop');
  writeFiles(shop, { '.git/refs/heads/old': '' });
  const expect = terminalIn(t, shop, git.env);
  await expect({ 'git commit -m nothing': '', 'git log main..old': 'ref-broken' });
  truncateSync(join(shop, '.git/index'), 20);
  await expect({ 'git status': 'index-damaged', 'git log nowhere': '', 'git stauts': '' });
});

test('a conflict is named for the command that it stops, not the one that came to it', needs('git'), async (t) => {
  const git = createGit();
  const shop = git.init('shop');
  git.run('shop', 'branch', 'topic');
  git.commit('shop');
  git.run('shop', 'switch', 'topic');
  git.commit('shop');
  const expect = terminalIn(t, shop, git.env);
  await expect({
    'git switch topic && git rebase main': '',
    'git switch main': 'rebase-under-way',
    'git rebase main': 'rebase-under-way',
    'git add nowhere': '',
    'git rebase --abort && git merge main': '',
    'git checkout main': 'merge-half-done',
    'git commit -m a': 'merge-half-done',
  });
});

test('an abandoned transaction is named for the hg that would write', needs('hg'), async (t) => {
  const hg = createHg();
  const notes = await hg.init('notes');
  await (await hg.pauseInTransaction(notes)).kill();
  for (const lock of ['wlock', 'store/lock']) rmSync(join(notes, '.hg', lock));
  await terminalIn(t, notes, hg.env)({ 'hg commit -Am a': 'transaction-half-done', 'hg comit': '' });
});
