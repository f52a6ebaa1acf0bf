import assert from 'node:assert/strict';
import {
  appendFileSync,
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { before, test } from 'node:test';
import { branchingWorld } from '../../../support/branching';
import { plantLock } from '../../../support/brz';
import { writeFiles } from '../../../support/scratch';

const { brz, at, read, run, commits, copy, push, sprout, describe, tipOf, assertSound, snapshot } = branchingWorld();

// `t` is two ahead of `base`. `other` has left `base` too, and `merged` is `other` with `t` merged in.
before(() =>
  run(
    ['init -q base', ...commits('base', 2), 'branch -q base t', ...commits('t', 2), 'tag -q -d t v1'],
    ['branch -q base other', ...commits('other'), 'branch -q other merged'],
    ['merge -q -d merged t', 'commit -q -m merge merged'],
  ),
);

async function assertRefused(source, target, expected, watched = target) {
  const before = snapshot(watched);
  await assert.rejects(push(source, target), expected);
  assert.deepEqual(snapshot(watched), before);
}

test('a new target is made without a tree, and later gets only what it lacks', async () => {
  const results = [await push('base', 'new/far'), await push('t', 'new/far'), await push('t', 'new/far')];
  assert.deepEqual(
    results.map(({ outcome, copied, revno, warnings }) => [outcome, copied, revno, warnings]),
    [
      ['created', 2, 2, []],
      ['moved', 2, 4, []],
      ['unchanged', 0, 4, []],
    ],
  );
  assert.deepEqual(readdirSync(at('new/far')), ['.bzr']);
  assert.match(results[0].done.join(' '), /no working tree/);
  assert.deepEqual(Object.keys((await describe('new/far')).tags), ['v1']);
  await assertSound('new/far');
});

test('a shared repository takes branches, below it and in its own folder, that all of its users can write', async () => {
  await run('init-shared-repo -q s');
  mkdirSync(at('s/a'));
  chmodSync(at('s/a'), 0o2775);
  assert.deepEqual([(await push('base', 's/a')).copied, (await push('t', 's')).copied], [2, 2]);
  assert.deepEqual(readdirSync(at('s')).sort(), ['.bzr', 'a']);
  assert.equal((await push('t', 's/a')).copied, 0);
  const modes = ['lock', 'last-revision'].map((name) => statSync(at(`s/a/.bzr/branch/${name}`)).mode & 0o777);
  assert.deepEqual(modes, [0o775, 0o664]);
  for (const name of ['s', 's/a']) assert.equal(await run(`revno ${name}`), '4\n');
});

test('a branch that is stacked in a shared repository gives its neighbours the history that only its base has', async () => {
  await run(
    ['init-shared-repo -q gaps', 'branch -q base gaps/trunk', 'branch -q base gaps/stacked'],
    ['config -d gaps/stacked stacked_on_location=../../t', 'pull -q -d gaps/stacked t', ...commits('gaps/stacked')],
  );
  for (const [index, [act, name]] of [
    [push, 'trunk'],
    [push, 'new'],
    [sprout, 'new'],
  ].entries()) {
    copy('gaps', `gaps${index}`);
    const target = `gaps${index}/${name}`;
    assert.equal((await act(`gaps${index}/stacked`, target)).copied, 2);
    assert.ok(!existsSync(at(`${target}/.bzr/repository`)));
    await assertSound(target);
  }
});

test('a target that is ahead is left as it is', async () => {
  copy('t', 'ahead');
  const before = snapshot('ahead');
  const { outcome, revno, done } = await push('base', 'ahead');
  assert.deepEqual([outcome, revno, snapshot('ahead')], ['unchanged', 4, before]);
  assert.match(done[0], /is ahead/);
});

test('diverged and unrelated branches, other formats and other files are refused untouched', async () => {
  await run('init -q unrelated', commits('unrelated'), 'init -q --format=1.9 older');
  await assertRefused('t', 'other', { code: 'diverged', message: /diverged.*brz merge/ });
  await assertRefused('t', 'unrelated', { code: 'diverged' });
  await assertRefused('t', 'older', { code: 'unsupported', message: /different formats/ });
  writeFiles(at('papers'), { letter: 'mine' });
  await assertRefused('t', 'papers', { code: 'already-exists' });
  await assertRefused('t', `readonly+file://${at('base')}`, { code: 'read-only' }, 'base');
});

test("Breezy's alias for a location is not taken for a new folder", async () => {
  await assertRefused('t', 'base/:parent', { code: 'unsupported', message: /alias :parent/ }, 'base');
});

test('a control directory without a branch gets one, unless it has no repository either', async () => {
  copy('base', 'headless');
  rmSync(at('headless/.bzr/branch'), { recursive: true });
  assert.match((await push('t', 'headless')).warnings.join(), /brz update/);
  writeFiles(at('begun'), { '.bzr/branch-format': read('t/.bzr/branch-format') });
  await assertRefused('t', 'begun', { code: 'no-repository', message: /no branch or repository in it/ });
});

test('a damaged target is refused untouched', async () => {
  const damages = { tags: 'd2:v1', 'last-revision': '2 lost\n' };
  for (const [file, content] of Object.entries(damages)) {
    copy('base', `bad-${file}`);
    writeFileSync(at(`bad-${file}/.bzr/branch/${file}`), content);
    await assertRefused('t', `bad-${file}`, { code: 'damaged', message: /Repair/ });
  }
});

test('append_revisions_only is honoured, wherever it is set', async () => {
  copy('base', 'strict');
  appendFileSync(at('strict/.bzr/branch/branch.conf'), 'append_revisions_only = True\n');
  await push('t', 'strict');
  await assertRefused('merged', 'strict', { code: 'append-only' });

  copy('t', 'ruled/trunk');
  const locations = `[${at('rul*')}]\nappend_revisions_only = True\n[${at('strict')}]\nappend_revisions_only = False\n`;
  writeFiles(brz.home, { '.config/breezy/locations.conf': locations });
  await assertRefused('merged', 'ruled/trunk', { code: 'append-only' });
  await assert.rejects(run('push -q -d merged ruled/trunk'), /AppendRevisionsOnly/);
  assert.equal((await push('merged', 'strict')).outcome, 'moved');
});

test('tags are merged, and the target keeps its own in a conflict', async () => {
  copy('t', 'tagged');
  copy('t', 'tagger');
  await run('tag -q -d tagged -r 1 --force v1', 'tag -q -d tagged theirs', 'tag -q -d tagger é');
  const before = (await describe('tagged')).tags;
  const { tagConflicts, warnings } = await push('tagger', 'tagged');
  assert.deepEqual(tagConflicts, ['v1']);
  assert.match(warnings.join(), /conflicting tag: v1/);
  assert.deepEqual((await describe('tagged')).tags, { ...before, é: before.theirs });
});

test('a lock is named with its holder, and is left in place', async () => {
  copy('base', 'locked');
  plantLock(at('locked/.bzr/branch/lock'));
  await assertRefused('t', 'locked', { code: 'lock-contention', message: /branch\/lock is held by Bo .*box9/ });
});

test('a tip is not moved under a lock that was broken meanwhile', async () => {
  copy('base', 'robbed');
  const onProgress = (step) =>
    /Copying/.test(step) && rmSync(at('robbed/.bzr/branch/lock/held'), { recursive: true, force: true });
  await assert.rejects(push('t', 'robbed', { onProgress }), { code: 'lock-broken' });
  assert.equal(tipOf('robbed'), tipOf('base'));
});

test('a lightweight checkout stands for its branch, and each tree keeps its work until brz update', async () => {
  copy('base', 'real');
  await run('checkout -q --lightweight real light', 'write real/f1 uncommitted');
  const { warnings } = await push('t', 'light');
  assert.deepEqual(
    warnings,
    ['light', 'real'].map((name) => `The working tree in ${at(name)} was not changed. Run "brz update" there.`),
  );
  assert.equal(await run('update -q real', 'status -S real'), ' M  f1\n');
  assert.ok(existsSync(at('real/f4')));
});

test('a bound target moves with its master, or neither moves', async () => {
  copy('base', 'pair/master');
  await run('checkout -q pair/master pair/bound');
  await push('t', 'pair/bound');
  assert.deepEqual([tipOf('pair/master'), tipOf('pair/bound')], [tipOf('t'), tipOf('t')]);
  await run('update -q pair/master', commits('pair/master'));
  await assertRefused('merged', 'pair/bound', { code: 'diverged', message: /master has/ }, 'pair');
  await assertSound('pair/bound');
});

test('a colocated branch moves alone', async () => {
  copy('base', 'colo');
  await run(`branch -q --no-tree base file://${at('colo')},branch=next`);
  assert.deepEqual((await push('t', 'colo,branch=next')).warnings, []);
  assert.deepEqual([await run(`revno file://${at('colo')},branch=next`), tipOf('colo')], ['4\n', tipOf('base')]);
  await assertRefused('t', 'colo,branch=typo', { code: 'not-found' }, 'colo');
});

test('a master on another server is not contacted without consent', async () => {
  copy('base', 'tied');
  appendFileSync(at('tied/.bzr/branch/branch.conf'), 'bound = True\nbound_location = memory://elsewhere/b\n');
  await assert.rejects(push('t', 'tied', { mayContact: () => false }), { code: 'consent-required' });
});

test('a commit that ends while the push waits for its lock is not overwritten', async () => {
  copy('base', 'racing');
  plantLock(at('racing/.bzr/branch/lock'));
  let committed;
  // By this step the push has found that the target is behind.
  const onProgress = (step) => {
    if (step !== 'Finding their files' || committed) return;
    for (const part of ['repository', 'branch/last-revision']) copy(`other/.bzr/${part}`, `racing/.bzr/${part}`);
    rmSync(at('racing/.bzr/branch/lock/held'), { recursive: true });
    committed = true;
  };
  await assert.rejects(push('t', 'racing', { onProgress }), { code: 'diverged' });
  assert.equal(tipOf('racing'), tipOf('other'));
});
