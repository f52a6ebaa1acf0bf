// A failure, a dropped connection and a kill at each call of taking, releasing and breaking.
import assert from 'node:assert/strict';
import { existsSync, lstatSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { before, describe, test } from 'node:test';
import { Lockkeeper } from '../../../src/core';
import { createBrz, plantLock } from '../../support/brz';
import { withEachFault } from '../../support/faults';
import { needs } from '../../support/programs';
import { copyOf } from '../../support/repositories';
import { scratchFolder, writeFiles } from '../../support/scratch';

const settled = (work) =>
  work.then(
    (value) => ({ value }),
    (error) => (assert.equal(error.name, 'LockkeeperError', error.stack), { error }),
  );

describe("Bazaar's locks", needs('brz'), () => {
  const LOCKS = ['repository', 'branch', 'checkout'].map((part) => `.bzr/${part}/lock`);
  let brz, template;
  before(async () => (template = await (brz = createBrz()).init('tree')));

  const heldIn = (tree) => LOCKS.filter((lock) => existsSync(join(tree, lock, 'held')));
  const entriesOf = (tree) =>
    LOCKS.flatMap((lock) => readdirSync(join(tree, lock), { recursive: true }).map((name) => `${lock}/${name}`));

  /** Runs `trial` under each fault. Then Breezy breaks what is held and commits, once for each kind of ending. */
  async function underEachFault(trial) {
    const endings = new Map();
    let tree = copyOf(template).path;
    await withEachFault(brz.env, async (keeper, fault) => {
      await trial(keeper, fault, tree);
      for (const lock of heldIn(tree))
        assert.match(readFileSync(join(tree, lock, 'held/info'), 'utf8'), /^nonce: \w+$/m);
      const ending = entriesOf(tree)
        .join()
        .replace(/\w+\.tmp/g, 'tmp');
      if (fault.kind !== 'kill') assert.doesNotMatch(ending, /tmp/, 'one fault leaves no litter');
      if (endings.has(ending))
        return entriesOf(tree).forEach((path) => rmSync(join(tree, path), { recursive: true, force: true }));
      endings.set(ending, tree);
      tree = copyOf(template).path;
    });
    assert.ok(endings.size > 2);
    const goOn = `for path in sys.argv[1:]:
  for name in ${JSON.stringify(LOCKS)}:
    lock = lockdir.LockDir(transport.get_transport(path), name)
    if lock.peek(): lock.force_break(lock.peek())
  workingtree.WorkingTree.open(path).commit("on")`;
    await brz.script(goOn, ...endings.values());
  }

  /** An error must name each lock that stays behind. */
  function assertNamed(error, tree) {
    for (const lock of heldIn(tree))
      assert.ok(error.message.includes(join(tree, lock)), `${lock} stays, but: ${error.message}`);
  }

  test('taking gives all the locks, or names each that it could not give back', () =>
    underEachFault(async (keeper, fault, tree) => {
      fault.arm();
      const { value, error } = await settled(keeper.hold(tree));
      if (error) return assertNamed(error, tree);
      assert.deepEqual(heldIn(tree), LOCKS);
      // The dirstate's lock would outlast the trial, since this process does.
      fault.disarm();
      await settled(value.release());
    }));

  test('releasing frees all the locks, or names each that stays, and may be tried again', () =>
    underEachFault(async (keeper, fault, tree) => {
      const hold = await keeper.hold(tree);
      fault.arm();
      const { error } = await settled(hold.release());
      if (error) assertNamed(error, tree);
      if (fault.kind === 'kill' && error) return;
      await hold.release();
      assert.deepEqual(heldIn(tree), []);
    }));

  test('breaking says what became of the lock', () =>
    underEachFault(async (keeper, fault, tree) => {
      plantLock(join(tree, LOCKS[1]));
      const [lock] = (await keeper.list([tree])).locks;
      fault.arm();
      const { value, error } = await settled(keeper.breakLock(lock));
      if (value && entriesOf(tree).length > 0) assert.match(value.advice, /leftover/);
      if (value) assert.deepEqual([value.outcome, heldIn(tree)], ['broken', []]);
      else if (error.code !== 'outcome-unknown') assert.deepEqual(heldIn(tree), [LOCKS[1]]);
    }));

  test('a listing under a fault shows the lock or an error, never nothing', async () => {
    const tree = copyOf(template).path;
    plantLock(join(tree, LOCKS[1]));
    await withEachFault(brz.env, async (keeper, fault) => {
      fault.arm();
      const { locks, errors } = await keeper.list([tree], { recursive: true });
      assert.ok(locks.length + errors.length > 0);
    });
  });
});

const lockFiles = {
  Git: {
    files: { '.git/HEAD': 'ref: refs/heads/main\n', '.git/objects/': '', '.git/refs/': '' },
    lock: '.git/index.lock',
    plant: (path) => writeFileSync(path, ''),
  },
  Mercurial: {
    files: { '.hg/requires': 'store\n', '.hg/store/': '' },
    lock: '.hg/wlock',
    plant: (path) => symlinkSync('box9:4242', path),
  },
};

for (const [system, { files, lock: name, plant }] of Object.entries(lockFiles)) {
  test(`breaking a lock of ${system} says what became of it`, async () => {
    const tree = writeFiles(scratchFolder(), files);
    const isHeld = () => lstatSync(join(tree, name), { throwIfNoEntry: false }) !== undefined;
    const sound = new Lockkeeper();
    const trials = await withEachFault({}, async (keeper, fault) => {
      if (!isHeld()) plant(join(tree, name));
      const [lock] = (await sound.list([tree])).locks;
      fault.arm();
      const { value, error } = await settled(keeper.breakLock(lock));
      if (value) assert.deepEqual([value.outcome, isHeld()], ['broken', false]);
      else if (error.code !== 'outcome-unknown') assert.ok(isHeld());
    });
    assert.ok(trials > 20);
  });
}
