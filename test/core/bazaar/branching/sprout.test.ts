import assert from 'node:assert/strict';
import { cpSync, existsSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import files from 'node:fs/promises';
import { before, test } from 'node:test';
import { branchingWorld } from '../../../support/branching';
import { writeFiles } from '../../../support/scratch';

const { at, read, run, commits, copy, sprout, describe, tipOf, assertSound, snapshot } = branchingWorld();
const parentOf = async (name) => /parent branch: (.*)/.exec(await run(`info ${name}`))?.[1];

before(() =>
  run(
    ['init -q t', ...commits('t', 2), 'branch -q t side', ...commits('side', 2), ...commits('t')],
    ['merge -q -d t side', 'commit -q -m merge t', ...commits('t'), 'tag -q -d t -r 2 vé', 'tag -q -d t -r 3 9'],
    ['init -q --format=pack-0.92 old', ...commits('old')],
  ),
);

test('a revision is named as in Breezy', async () => {
  const id = (await run('revision-info -d t 2.1.1')).trim().split(' ')[1];
  const numbers = { 4: 4, '-1': 5, '-5': 1, 0: 0, 'last:2': 4, 'revno:3': 3, '2.1.2': 4, vé: 2, 'tag:9': 3, 9: 3 };
  for (const [index, [revision, number]] of Object.entries({ ...numbers, [id]: 3, [`revid:${id}`]: 3 }).entries()) {
    const { revno, revisionId } = await sprout('t', `named${index}`, { revision, tree: false });
    const [, wanted] = (await run(`revision-info -d t -r${revision}`)).trim().split(' ');
    assert.deepEqual([revno, revisionId, tipOf(`named${index}`)], [number, wanted, `${number} ${wanted}\n`], revision);
  }
});

test('a revision that is not there is an error, and nothing is made', async () => {
  copy('t', 'tagged');
  writeFileSync(at('tagged/.bzr/branch/tags'), 'd4:lost4:gonee');
  for (const revision of ['6', '-6', '-0', '2.2.1', 'revid:2', 'tag:2', 'revno:vé', '', 'a b', '1..2'])
    await assert.rejects(sprout('t', 'no/where', { revision }), { code: 'not-found', message: /5 numbered/ }, revision);
  await assert.rejects(sprout('tagged', 'no/where', { revision: 'lost' }), /gone, which is not in the repository/);
  assert.ok(!existsSync(at('no')));
});

test('checkouts, colocated branches and folders in a tree lead to their branch, which becomes the parent', async () => {
  copy('t', 'colo');
  await run(
    ['checkout -q --lightweight t light', 'checkout -q t heavy', 'branch -q side "a,b {c}"'],
    `branch -q --no-tree side file://${at('colo')},branch=feature`,
  );
  mkdirSync(at('heavy/sub'));
  const cases = [
    ['light', 't'],
    ['heavy/sub', 'heavy'],
    ['a,b {c}', 'a,b {c}'],
  ];
  for (const [index, [source, branch]] of cases.entries()) {
    await sprout(source, `from${index}`);
    assert.deepEqual([tipOf(`from${index}`), await parentOf(`from${index}`)], [tipOf(branch), branch]);
  }
  await sprout('colo,branch=feature', 'from-colo');
  await run('pull -q -d from-colo');
  assert.equal(tipOf('from-colo'), tipOf('side'));
  await assert.rejects(sprout('colo,branch=typo', 'no'), /no colocated branch/);
  await assert.rejects(sprout('colo/typo', 'no'), { code: 'not-found' });
});

test('a repository with no branch gives the files of a revision id', async () => {
  copy('t', 'bare');
  for (const part of ['branch', 'checkout']) rmSync(at(`bare/.bzr/${part}`), { recursive: true });
  await assert.rejects(sprout('bare', 'rescued'), /no branch of its own.*revision's id/);
  await sprout('bare', 'rescued', { revision: tipOf('t').trim().split(' ')[1] });
  assert.deepEqual(await describe('rescued'), { ...(await describe('t')), tags: {} });
  assert.equal(await parentOf('rescued'), undefined);
});

test('an empty branch gives an empty branch, in which Breezy commits', async () => {
  await run('init -q empty');
  assert.equal((await sprout('empty', 'still-empty')).revno, 0);
  assert.equal(await run(commits('still-empty'), 'revno still-empty'), '1\n');
});

test('a shared repository is used, and gets only what it lacks', async () => {
  await run('init-shared-repo -q s', 'init-shared-repo -q --no-trees treeless', 'init -q s/lone --format=2a');
  symlinkSync(at('s'), at('link'));
  const results = [await sprout('side', 's/a'), await sprout('t', 'link/deep/b'), await sprout('s/a', 's/c')];
  assert.deepEqual(
    results.map(({ copied, hasTree }) => [copied, hasTree]),
    [4, 3, 0].map((copied) => [copied, true]),
  );
  assert.ok(!existsSync(at('s/deep/b/.bzr/repository')));
  await assertSound('s/deep/b');
  assert.match((await sprout('t', 'treeless/a')).done.join(' '), /no working tree/);
  assert.deepEqual(readdirSync(at('treeless/a')), ['.bzr']);

  // A repository that is not shared hides the one above it.
  copy('side', 's/own');
  await sprout('t', 's/own/inner');
  await assertSound('s/own/inner');
});

test('a shared repository of another format is refused untouched', async () => {
  await run('init-shared-repo -q new');
  const before = snapshot('new');
  await assert.rejects(sprout('old', 'new/b'), { code: 'unsupported', message: /different formats.*0\.92.*2a/ });
  assert.deepEqual(snapshot('new'), before);
});

test('a format without packs is refused with the way forward', async () => {
  await run('init -q --format=knit knit');
  await assert.rejects(sprout('knit', 'no'), { code: 'unsupported', message: /brz upgrade/ });
});

test('a target that is taken is refused untouched, and an empty folder is filled', async () => {
  writeFiles(at('taken'), { 'full/.hidden': 'mine', file: 'mine', 'empty/': '', 'begun/.bzr/': '' });
  copy('side', 'taken/branch');
  symlinkSync('gone', at('taken/link'));
  const before = snapshot('taken');
  const reasons = {
    full: /not empty .*"\.hidden"/,
    begun: /\.bzr with no branch/,
    file: /not a folder/,
    'file/a/b': /file is not a folder/,
    link: /not a folder/,
    branch: /has a branch/,
    'branch/.bzr/x': /control/,
  };
  for (const [name, message] of Object.entries(reasons))
    await assert.rejects(sprout('t', `taken/${name}`), { code: 'already-exists', message });
  assert.deepEqual(snapshot('taken'), before);
  await sprout('t', 'taken/empty');
  assert.deepEqual(await describe('taken/empty'), await describe('t'));
});

test('a stacked branch whose base is gone says so', async () => {
  copy('t', 'base');
  await run('branch -q --stacked base stacked');
  rmSync(at('base'), { recursive: true });
  await assert.rejects(sprout('stacked', 'no'), /stacked depends on another branch.*base/);
});

test('damaged tags do not keep the files in', async () => {
  copy('t', 'cut');
  writeFileSync(at('cut/.bzr/branch/tags'), read('t/.bzr/branch/tags').slice(0, -5));
  assert.match((await sprout('cut', 'from-cut')).warnings.join(), /tags .* damaged/);
  assert.deepEqual(Object.keys((await describe('from-cut')).tags), ['9']);
});

test('a kill at any step leaves nothing in sight, and the next try works', async () => {
  let steps = 0;
  // A copy is what a kill would leave at that moment.
  const onProgress = (step) => /^(Checking|Wrote)/.test(step) && copy('killed', `killed${++steps}`);
  await sprout('t', 'killed', { onProgress });
  assert.equal(steps, 2);
  for (const target of ['killed1', 'killed2']) {
    for (const name of readdirSync(at(target))) assert.match(name, /^\.bzr\..*~$/);
    await sprout('t', target);
    assert.deepEqual(readdirSync(at(target)), readdirSync(at('killed')));
  }
});

test('a kill while the files are moved into place is named, and Breezy sees no tree', async (t) => {
  const { rename } = files;
  t.mock.method(files, 'rename', (from, to) => {
    if (to === at('moving/.bzr/checkout')) cpSync(at('moving'), at('half'), { recursive: true });
    return rename(from, to);
  });
  await sprout('t', 'moving');
  await assert.rejects(sprout('t', 'half'), { code: 'already-exists', message: /sprout that was stopped/ });
  await assert.rejects(run('status half'), /NoWorkingTree/);
});

test('a file that appears in the target meanwhile is kept, and nothing else is', async () => {
  const onProgress = (step) => /^Wrote/.test(step) && writeFileSync(at('raced/f2'), 'mine');
  await assert.rejects(sprout('t', 'raced', { onProgress }), { code: 'already-exists', message: /f2/ });
  assert.deepEqual([readdirSync(at('raced')), read('raced/f2')], [['f2'], 'mine']);
});

test('a folder that cannot be moved, as on Windows while a scanner reads in it, is filled file by file', async (t) => {
  writeFiles(at('deep'), { 'a/b/c': 'c', 'a/d': 'd', 'a/e/': '' });
  await run('init -q deep', 'add -q deep', 'commit -q -m one deep');
  const { rename } = files;
  let refused = 0;
  t.mock.method(files, 'rename', (from, to) =>
    /\/scanned\/a(\/b)?$/.test(to) && ++refused ? Promise.reject({ code: 'EPERM' }) : rename(from, to),
  );
  await sprout('deep', 'scanned');
  assert.deepEqual([refused, await run('status scanned'), readdirSync(at('scanned'))], [2, '', ['.bzr', 'a']]);
});

test('a cancel at any step leaves what was there before', async () => {
  mkdirSync(at('cancel/there'), { recursive: true });
  const before = snapshot('cancel');
  for (const target of ['cancel/there', 'cancel/new/deep']) {
    let steps = 0;
    await sprout('t', `count-${target}`, { onProgress: () => steps++ });
    assert.ok(steps > 2);
    for (let step = 0; step < steps; step++) {
      const controller = new AbortController();
      let seen = 0;
      const onProgress = () => seen++ === step && controller.abort();
      await assert.rejects(sprout('t', target, { signal: controller.signal, onProgress }), { code: 'cancelled' });
      assert.deepEqual(snapshot('cancel'), before);
    }
  }
});
