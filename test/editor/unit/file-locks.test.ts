import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { LockkeeperError } from '../../../src/core/support/errors';
import { translate } from '../../../src/editor/files/aliases';
import { Listing } from '../../../src/editor/files/listing';
import { PAGE_ROWS, pagesOf } from '../../../src/editor/files/pages';
import { Repository } from '../../../src/editor/files/repository';
import { dueAt } from '../../../src/editor/files/schedule';
import { scratchFolder, writeFiles } from '../../support/scratch';

const MINUTE = 60_000;
const failed = (code, failures = 1) => ({ failures, problem: { location: '/game', code, message: code } });
const HALTING = ['authentication-failed', 'sign-in-required', 'unsupported', 'consent-required', 'host-key'];

for (const [name, standing, conditions, expected] of [
  ['the first read is at once', { triedAt: undefined }, {}, 0],
  ['a poll follows after the interval', {}, {}, 2 * MINUTE],
  ['never in Restricted Mode', { triedAt: undefined }, { trusted: false }, Infinity],
  ['never without the focus', { hintedAt: 0 }, { focused: false }, Infinity],
  ['never where locks are not used', { wanted: false, triedAt: undefined }, {}, Infinity],
  ['never twice at once', { reading: true }, {}, Infinity],
  ['never with polling off', {}, { pollMs: 0 }, Infinity],
  ['a hint counts with polling off', { hintedAt: 10_000 }, { pollMs: 0 }, 10_500],
  ['a hint waits for a rest after the last read', { hintedAt: 1 }, {}, 3000],
  ['one failure doubles the wait', failed('unreachable'), {}, 4 * MINUTE],
  ['three make it eightfold', failed('timeout', 3), {}, 16 * MINUTE],
  ['the back-off has a limit', failed('protocol', 2000), {}, 30 * MINUTE],
  ['which does not shorten a long interval', failed('timeout'), { pollMs: 60 * MINUTE }, 60 * MINUTE],
  ...HALTING.map((code) => [`${code} waits for the person`, { ...failed(code), hintedAt: 1 }, {}, Infinity]),
]) {
  test(`schedule: ${name}`, () => {
    const usual = { wanted: true, reading: false, triedAt: 0, failures: 0 };
    const window = { trusted: true, focused: true, pollMs: 2 * MINUTE };
    assert.equal(dueAt({ ...usual, ...standing }, { ...window, ...conditions }), expected);
  });
}

test('pages keep every row, in order, and no level is long', () => {
  for (const length of [201, 20_000, 100_001]) {
    const rows = Array.from({ length }, (_, index) => index);
    const pages = pagesOf(rows);
    assert.ok(pages.length > 1 && pages.length <= PAGE_ROWS);
    assert.deepEqual(pages.flat(), rows);
  }
});

test('a path is translated by the innermost folder that has it', () => {
  const aliases = [
    { given: '/link', real: '/real' },
    { given: '/link/inner', real: '/elsewhere' },
  ];
  assert.equal(translate(aliases, '/link/a.psd', 'real'), '/real/a.psd');
  assert.equal(translate(aliases, '/link/inner/a.psd', 'real'), '/elsewhere/a.psd');
  assert.equal(translate(aliases, '/linked/a.psd', 'real'), '/linked/a.psd');
  assert.equal(translate(aliases, '/real/a.psd', 'given'), '/link/a.psd');
});

const lockOf = (path, mine = false) => ({ system: 'git-lfs', path, id: path, owner: 'bo', since: null, mine });
const treeOf = (list, url = 'https://one.example.test') => ({
  usesLocks: true,
  root: '/game',
  servers: [{ url }],
  list,
});

test('a folder has the locks of its other spellings, unless those are other files', async () => {
  const root = writeFiles(scratchFolder(), { 'art/a.psd': '', 'art/b.psd': '', 'Art/b.psd': '' });
  const locks = ['Art/a.psd', 'Art/b.psd', 'art/c.psd', 'artful/d.psd'].map((path) => lockOf(path));
  const listing = new Listing({ fileOf: (path) => join(root, path) }, locks);
  assert.deepEqual(await listing.locksOfFolder('art'), [locks[0], locks[2]]);
  assert.deepEqual(await listing.locksOfFolder(''), locks);
  assert.equal(listing.lockOn('art/A.PSD'), locks[0]);
});

test('a failed read keeps the last locks, and another server starts with none known', async () => {
  const answers = [async () => [lockOf('a.psd')], () => Promise.reject(new LockkeeperError('timeout', 'Silent.'))];
  const repository = new Repository(
    treeOf(() => answers.shift()()),
    () => undefined,
  );
  await repository.read();
  await repository.readQuietly();
  assert.deepEqual(repository.heard.listing.locks, [lockOf('a.psd')]);
  assert.equal(repository.standing.problem.code, 'timeout');

  repository.adopt(treeOf(undefined, 'https://two.example.test'));
  assert.deepEqual([repository.heard, repository.standing.problem], [undefined, undefined]);
});

test("a person's read ends a poll that hangs, which is no failure", async () => {
  let onPoll;
  const polling = new Promise((resolve) => (onPoll = resolve));
  const hang = (signal) =>
    new Promise((_, reject) => {
      signal.addEventListener('abort', () => reject(new LockkeeperError('cancelled', 'Cancelled.')));
      onPoll();
    });
  const list = async ({ interactive, signal }) => (interactive ? [lockOf('a.psd')] : hang(signal));
  const problems = [];
  const repository = new Repository(treeOf(list), () => problems.push(repository.standing.problem));
  void repository.readQuietly();
  await polling;
  assert.equal((await repository.read({ interactive: true })).locks.length, 1);
  assert.deepEqual(problems.filter(Boolean), []);
});
