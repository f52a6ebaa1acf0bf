// Each command that a message advises is taken from that message, run, and seen to mend its case.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, describe, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { root } from '../../../scripts/lib/project.mjs';
import { Lockkeeper } from '../../../src/core';
import { followAdvice } from '../../support/advice';
import { createBrz } from '../../support/brz';
import { createGit } from '../../support/git';
import { createHg } from '../../support/hg';
import { needs } from '../../support/programs';
import { treeWithCommits } from '../../support/repositories';

/** The commands whose cases are in other files. */
const elsewhere = {
  'git add': 'test/core/advice/git.test.ts',
  'git rebase': 'test/core/git/check.test.ts',
  'git stash': 'test/core/git/check.test.ts',
  'hg resolve': 'test/core/mercurial/check.test.ts',
  'hg unshelve': 'test/core/mercurial/check.test.ts',
  'git am': 'test/core/git/check.test.ts',
  'git status': 'test/core/git/check.test.ts',
  'brz branch': 'test/core/bazaar/maintenance/tips.test.ts',
  'brz repair-workingtree': 'test/core/bazaar/maintenance/control-files.test.ts',
  'brz pack': 'test/editor/scenarios/maintaining.ts',
  'brz checkout': 'test/core/bazaar/maintenance/restore.test.ts',
  'brz fetch-ghosts': 'test/core/bazaar/maintenance/tips.test.ts',
};

const covered = new Set();

function advice(commands, situation, body) {
  for (const command of commands) covered.add(command);
  test(`${commands.join(' and ')}: ${situation}`, body);
}

function keeperFor({ env }) {
  const keeper = new Lockkeeper({ environment: env });
  after(() => keeper.close());
  return keeper;
}

const failureOf = (work) =>
  work.then(
    () => assert.fail('It did not fail.'),
    (error) => error.message,
  );
const problemsAt = async (keeper, place) => (await keeper.list([place])).errors.map(({ message }) => message);

describe('advice about Bazaar', needs('brz'), () => {
  const brz = createBrz();
  const keeper = keeperFor(brz);
  const follow = (message, start, cwd, values) => followAdvice(message, start, { env: brz.env, cwd }, values);
  const finding = async (tree, code) => (await keeper.maintenance.check(tree)).findings.find((it) => it.code === code);

  advice(['brz upgrade'], 'a format without lock directories', async () => {
    const tree = await brz.init('weave', '--format=weave');
    await brz.commit(tree);
    await follow((await problemsAt(keeper, tree))[0], 'brz upgrade', tree);
    assert.deepEqual(await problemsAt(keeper, tree), []);
    assert.equal(await brz.run(['revno'], tree), '1\n');
  });

  advice(['brz check'], 'a format without packs', async () => {
    const tree = await brz.init('knit', '--format=knit');
    await brz.commit(tree);
    const { message } = await finding(tree, 'not-checked');
    assert.match(await follow(message, 'brz check', tree), /1 revisions/);
    writeFileSync(join(tree, '.bzr/repository/inventory.knit'), Buffer.alloc(300));
    await assert.rejects(follow(message, 'brz check', tree), { stderr: /corrupt/i });
  });

  test('Pack: too many packs', async () => {
    const tree = await brz.init('packs');
    await brz.script(
      `from breezy.bzr import pack_repo
pack_repo.RepositoryPackCollection.autopack = lambda self: None
for _ in range(11): workingtree.WorkingTree.open(sys.argv[1]).commit('change')`,
      tree,
    );
    assert.match((await finding(tree, 'pack-due')).message, /Pack combines all/);
    await keeper.maintenance.pack(await keeper.maintenance.planPack(tree));
    assert.equal(await finding(tree, 'pack-due'), undefined);
  });

  advice(['brz merge', 'brz tag', 'brz update'], 'a push that has diverged, with a tag in conflict', async () => {
    const [ours, theirs] = [await treeWithCommits(brz, 'ours', 1), join(brz.folder, 'theirs')];
    await keeper.branching.sprout(ours, theirs);
    await brz.script(
      `for path in sys.argv[1:]:
  tree = workingtree.WorkingTree.open(path)
  tree.branch.tags.set_tag('v1', tree.commit(path))`,
      ours,
      theirs,
    );
    const refusal = await failureOf(keeper.branching.push(ours, theirs));
    await follow(refusal.replace('brz merge', 'brz merge ../theirs'), 'brz merge', ours);
    await brz.commit(ours);
    const warnings = (await keeper.branching.push(ours, theirs)).warnings.join();
    await follow(warnings, 'brz update', theirs);
    await follow(warnings.replace('--force', '--force -r2 v1'), 'brz tag', theirs);
    assert.equal(await brz.run(['status'], theirs), '');
    assert.deepEqual((await keeper.branching.push(ours, theirs)).warnings, []);
  });

  advice(['brz branches'], 'a colocated branch that is not there', async () => {
    const tree = await brz.init('colocated');
    await brz.run(['switch', '--create-branch', 'topic'], tree);
    const message = await failureOf(keeper.branching.sprout(`${pathToFileURL(tree)},branch=topc`, `${tree}-copy`));
    assert.match(await follow(message, 'brz branches', tree), /topic/);
  });

  advice(['brz reconcile'], 'texts that were salvaged without their index', async () => {
    const tree = await treeWithCommits(brz, 'unindexed', 1);
    const indices = join(tree, '.bzr/repository/indices');
    const before = readdirSync(indices);
    writeFileSync(join(tree, 'file0'), 'changed');
    await brz.commit(tree);
    const index = readdirSync(indices).find((name) => name.endsWith('.tix') && !before.includes(name));
    writeFileSync(join(indices, index), '');
    const plan = await keeper.maintenance.planRepair(tree);
    await keeper.maintenance.repair(plan);
    await follow(plan.steps.join(), 'brz reconcile', tree);
    assert.doesNotMatch(await follow('"brz check"', 'brz check', tree), /inconsistent/);
  });

  advice(['brz config', 'brz bind'], 'a stacked and bound branch whose settings were zeroed', async () => {
    await treeWithCommits(brz, 'base', 2);
    await brz.run(['branch', '--stacked', 'base', 'stacked']);
    const [base, tree] = ['base', 'stacked'].map((name) => join(brz.folder, name));
    await brz.run(['bind', base], tree);
    writeFileSync(join(tree, '.bzr/branch/branch.conf'), Buffer.alloc(90));
    const { message } = await finding(tree, 'settings-unreadable');
    await keeper.maintenance.repair(await keeper.maintenance.planRepair(tree));
    await assert.rejects(brz.run(['log'], tree));
    for (const start of ['brz config', 'brz bind'])
      await follow(message, start, tree, { URL: pathToFileURL(base).href });
    await brz.commit(tree);
    assert.equal((await brz.run(['log', '--line'], tree)).trim().split('\n').length, 3);
    assert.equal(await brz.run(['revno'], base), '3\n');
  });

  advice(['brz info'], 'a Launchpad alias', async () => {
    const project = await brz.init('project');
    // The alias leads to a local branch here. Breezy records where any alias led in the same way.
    await brz.script(
      `from breezy import builtins, directory_service
class Aliases:
    def look_up(self, name, url, purpose=None): return sys.argv[1]
directory_service.directories.register('lp:', Aliases, 'local', override_existing=True)
builtins.cmd_branch().run_argv_aliases(['lp:project', 'copy'])`,
      pathToFileURL(project).href,
    );
    const output = await follow((await problemsAt(keeper, 'lp:project'))[0], 'brz info', join(brz.folder, 'copy'));
    const [, parent] = /parent branch: (.*)/.exec(output);
    assert.equal(parent, project);
    assert.deepEqual(await problemsAt(keeper, parent), []);
  });

  test('a checkout with an empty location is mended by hand, since "brz switch" fails on it', async () => {
    const branch = await brz.init('branch');
    await brz.run(['checkout', '--lightweight', branch, 'checkout']);
    const tree = join(brz.folder, 'checkout');
    const file = join(tree, '.bzr/branch/location');
    writeFileSync(file, '');
    assert.match((await problemsAt(keeper, tree))[0], /Write the branch's URL in that file, with no line end/);
    writeFileSync(file, pathToFileURL(branch).href);
    await brz.commit(tree);
    assert.deepEqual(await problemsAt(keeper, tree), []);
  });
});

describe('advice about Git', needs('git'), () => {
  const git = createGit();
  const keeper = keeperFor(git);

  advice(['git worktree'], 'a repository that has moved away from its work tree', async () => {
    git.init('main');
    git.run('main', 'worktree', 'add', '../side');
    renameSync(git.path('main'), git.path('moved'));
    const [message] = await problemsAt(keeper, git.path('side'));
    await followAdvice(message, 'git worktree', { env: git.env, cwd: git.path('moved') }, { FOLDER: git.path('side') });
    assert.deepEqual(await problemsAt(keeper, git.path('side')), []);
    git.commit('side');
  });

  advice(['git remote'], 'a question about the login of a clone without a remote', async () => {
    const cwd = git.init('alone');
    const message = await failureOf(keeper.gitLogins.explain('origin', { folder: cwd }));
    await followAdvice(message, 'git remote', { env: git.env, cwd }, { URL: 'https://git.example.test/app.git' });
    assert.deepEqual(
      (await keeper.gitLogins.remotesOf(cwd)).map(({ name }) => name),
      ['origin'],
    );
  });

  advice(['git fsck'], 'Repair in a Git repository', async () => {
    const place = { env: git.env, cwd: git.init('checked') };
    const message = await failureOf(keeper.maintenance.planRepair(place.cwd));
    await followAdvice(message, 'git fsck', place);
    writeFileSync(git.path('checked/.git/refs/heads/main'), `${'1'.repeat(40)}\n`);
    await assert.rejects(followAdvice(message, 'git fsck', place), { stderr: /refs\/heads\/main/ });
  });
});

describe('advice about Mercurial', needs('hg'), () => {
  const hg = createHg();
  const keeper = keeperFor(hg);

  advice(['hg recover', 'hg verify'], 'a commit that was killed in its transaction', async () => {
    const tree = await hg.init('killed');
    const place = { env: hg.env, cwd: tree };
    await hg.commit(tree);
    await (await hg.pauseInTransaction(tree)).kill();
    let message = '';
    for (const lock of (await keeper.list([tree])).locks) message += (await keeper.breakLock(lock)).advice;
    await assert.rejects(hg.commit(tree), { stderr: /abandoned transaction/ });
    await followAdvice(message, 'hg recover', place);
    await hg.commit(tree);
    const refusal = await failureOf(keeper.maintenance.planRepair(tree));
    assert.match(await followAdvice(refusal, 'hg verify', place), /checked 2 changesets/);
  });

  advice(['hg log', 'hg debugrebuilddirstate'], 'an empty dirstate', async () => {
    const tree = await hg.init('emptied');
    const place = { env: hg.env, cwd: tree };
    writeFileSync(join(tree, 'notes'), 'one');
    await hg.commit(tree);
    writeFileSync(join(tree, 'notes'), 'my edit');
    writeFileSync(join(tree, '.hg/dirstate'), '');
    const [{ message }] = (await keeper.maintenance.check(tree)).findings;
    const [, REVISION] = /changeset: +\d+:(\w+)/.exec(await followAdvice(message, 'hg log', place));
    await followAdvice(message, 'hg debugrebuilddirstate', place, { REVISION });
    assert.equal(await followAdvice('"hg status"', 'hg status', place), 'M notes\n');
    assert.deepEqual((await keeper.maintenance.check(tree)).findings, []);
  });
});

test('every command that the source advises has a case', { skip: needs('brz', 'git', 'hg').skip }, () => {
  const advised = new Set(
    readdirSync(join(root, 'src'), { recursive: true })
      .filter((path) => path.endsWith('.ts'))
      .flatMap((path) => readFileSync(join(root, 'src', path), 'utf8').split('\n'))
      .filter((line) => !/^\s*(\/\/|\/?\*)/.test(line))
      .flatMap(
        (line) => line.match(/(?<="|\b(?:[Rr]un|[Uu]se|[Tt]ry|with|terminal:) )(?:brz|bzr|git|hg) [a-z-]+/g) ?? [],
      ),
  );
  for (const [command, file] of Object.entries(elsewhere)) {
    if (advised.has(command)) assert.ok(readFileSync(join(root, file), 'utf8').includes(command.slice(4)), file);
  }
  assert.deepEqual([...advised].sort(), [...covered, ...Object.keys(elsewhere)].sort());
});
