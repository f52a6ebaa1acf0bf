import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { FileLocks } from '../../../src/core/file-locks/file-locks';
import { TreeLocks } from '../../../src/core/file-locks/matching';
import { FileLockMonitor } from '../../../src/core/monitor/file-lock-monitor';
import { dueAt, fileLockTiming } from '../../../src/core/monitor/schedule';
import { LockkeeperError } from '../../../src/core/support/errors';
import { scratchFolder, writeFiles } from '../../support/scratch';

const MINUTE = 60_000;
const HALTING = ['authentication-failed', 'sign-in-required', 'unsupported', 'consent-required', 'host-key'];
const failed = (code, failures = 1) => ({ failures, problem: { location: '/game', code, message: code } });
const lockOf = (path, mine = false) => ({ system: 'git-lfs', path, id: path, owner: 'bo', since: null, mine });
const treeOf = (list, url = 'https://one.example.test') => ({
  usesLocks: true,
  root: '/game',
  servers: [{ url }],
  list,
});

/** A system that is not Git, in a window without the focus. */
function monitorOf(t, open) {
  const habits = { controlName: '.fake', treeSystem: 'other', signs: ['.other-locks'] };
  const monitor = new FileLockMonitor(new FileLocks([{ habits, open: async (path) => open(path) }]), {
    pollMs: () => 0,
    onFailure: assert.ifError,
  });
  monitor.setFocused(false);
  t.after(() => monitor.dispose());
  return monitor;
}

const repositoryOf = (t, list) => monitorOf(t, () => treeOf(list)).open('/game');

for (const [name, standing, conditions, expected] of [
  ['the first read is at once', { triedAt: -Infinity }, {}, -Infinity],
  ['a poll follows after the interval', {}, {}, 2 * MINUTE],
  ['never without the focus', { hintedAt: 0 }, { focused: false }, Infinity],
  ['never where locks are not used', { isWanted: false, triedAt: -Infinity }, {}, Infinity],
  ['never with polling off', {}, { pollMs: 0 }, Infinity],
  ['a hint counts with polling off', { hintedAt: 10_000 }, { pollMs: 0 }, 10_500],
  ['a hint waits for a rest after the last read', { hintedAt: 1 }, {}, 3000],
  ['one failure doubles the wait', failed('unreachable'), {}, 4 * MINUTE],
  ['three make it eightfold', failed('timeout', 3), {}, 16 * MINUTE],
  ['the back-off has a limit', failed('protocol', 2000), {}, 30 * MINUTE],
  ['which does not shorten a long interval', failed('timeout'), { pollMs: 60 * MINUTE }, 60 * MINUTE],
  ...HALTING.map((code) => [`${code} waits for the person`, { ...failed(code), hintedAt: 1 }, {}, Infinity]),
]) {
  test(`schedule: ${name}`, async (t) => {
    const repository = Object.assign(await repositoryOf(t, undefined), { triedAt: 0 }, standing);
    const window = { timing: fileLockTiming, focused: true, pollMs: 2 * MINUTE, loads: {} };
    assert.equal(dueAt(repository.standing, { ...window, ...conditions }), expected);
  });
}

test("a system's work trees with a sign of locks are read unbidden, once, and dropped when they go", async (t) => {
  const base = writeFiles(scratchFolder(), { 'used/.other-locks': '', 'plain/a': '', 'foreign/.other-locks': '' });
  const read = [];
  const monitor = monitorOf(t, (root) => ({ ...treeOf(async () => (read.push(root), [lockOf('a.psd')])), root }));
  const site = (name, system = 'other') => ({ system, url: pathToFileURL(join(base, name)).href });
  await monitor.watch([site('used'), site('plain'), site('foreign', 'third')], [base]);
  assert.deepEqual([monitor.all.length, read], [1, []]);

  const heard = new Promise((resolve) => monitor.onDidChange((locksDiffer) => locksDiffer && resolve(undefined)));
  monitor.setFocused(true);
  monitor.replan();
  await heard;
  assert.deepEqual(read, [join(base, 'used')]);
  assert.equal(monitor.at(join(base, 'used', 'a.psd')).heard.listed.lockOn('a.psd').owner, 'bo');

  await monitor.watch([], [base]);
  assert.deepEqual(monitor.all, []);
});

test('reads never overlap', async (t) => {
  const events = [];
  const repository = await repositoryOf(t, async () => {
    events.push('start');
    await new Promise(setImmediate);
    events.push('end');
    return [];
  });
  await Promise.all([repository.read(), repository.read()]);
  assert.deepEqual(events, ['start', 'end', 'start', 'end']);
});

test('a folder has the locks of its other spellings, unless those are other files', async () => {
  const root = writeFiles(scratchFolder(), { 'art/a.psd': '', 'art/b.psd': '', 'Art/b.psd': '' });
  const locks = ['Art/a.psd', 'Art/b.psd', 'art/c.psd', 'artful/d.psd'].map((path) => lockOf(path));
  const listed = new TreeLocks({ fileOf: (path) => join(root, path) }, locks);
  assert.deepEqual(await listed.locksOfFolder('art'), [locks[0], locks[2]]);
  assert.deepEqual(await listed.locksOfFolder(''), locks);
  assert.equal(listed.lockOn('art/A.PSD'), locks[0]);
});

test('a failed read keeps the last locks, and another server starts with none known', async (t) => {
  const answers = [async () => [lockOf('a.psd')], () => Promise.reject(new LockkeeperError('timeout', 'Silent.'))];
  const repository = await repositoryOf(t, () => answers.shift()());
  await repository.read();
  await repository.readQuietly();
  assert.deepEqual(repository.heard.listed.locks, [lockOf('a.psd')]);
  assert.equal(repository.problem.code, 'timeout');

  repository.adopt(treeOf(undefined, 'https://two.example.test'));
  assert.deepEqual([repository.heard, repository.problem], [undefined, undefined]);
});

test("a person's read ends a poll that hangs, which is no failure", async (t) => {
  let onPoll;
  const polling = new Promise((resolve) => (onPoll = resolve));
  const hang = (signal) =>
    new Promise((_, reject) => {
      signal.addEventListener('abort', () => reject(new LockkeeperError('cancelled', 'Cancelled.')));
      onPoll();
    });
  const list = async ({ interactive, signal }) => (interactive ? [lockOf('a.psd')] : hang(signal));
  const problems = [];
  const monitor = monitorOf(t, () => treeOf(list));
  const repository = await monitor.open('/game');
  monitor.onDidChange(() => problems.push(repository.problem));
  void repository.readQuietly();
  await polling;
  assert.equal((await repository.read({ interactive: true })).locks.length, 1);
  assert.deepEqual(problems.filter(Boolean), []);
});
