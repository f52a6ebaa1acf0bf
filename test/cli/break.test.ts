import assert from 'node:assert/strict';
import { cpSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { before, describe, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { createBrz, plantLock } from '../support/brz';
import { listJson, runCli, startCliOnTerminal } from '../support/cli';
import { needs } from '../support/programs';

describe('break', needs('brz', 'python3'), () => {
  const brz = createBrz();
  const lockOf = (tree: string, part: string) => join(tree, '.bzr', part, 'lock');
  const heldIn = (tree: string) =>
    ['checkout', 'branch', 'repository'].filter((part) => existsSync(join(lockOf(tree, part), 'held')));
  const runBreak = (...args: string[]) => runCli(['break', ...args], brz);
  let count = 0;
  before(() => brz.init('template'));

  function treeWithLocks(...parts: string[]): string {
    const tree = join(brz.folder, `tree-${++count}`);
    cpSync(join(brz.folder, 'template'), tree, { recursive: true });
    for (const part of parts) plantLock(lockOf(tree, part));
    return tree;
  }

  test('frees what a killed brz left, from the tree down, and brz then commits', async () => {
    const tree = treeWithLocks();
    await (await brz.hold('tree', tree)).kill();
    plantLock(lockOf(tree, 'repository'), Buffer.alloc(64));
    const { status, stdout, stderr } = await runBreak('--yes', '--verbose', tree);
    assert.equal(status, 0);
    assert.deepEqual(
      [...stdout.matchAll(/^bazaar (\w+) lock/gm)].map((match) => match[1]),
      ['tree', 'branch', 'repository'],
    );
    assert.match(stderr, /Its record: .*nonce/);
    assert.deepEqual(heldIn(tree), []);
    await brz.commit(tree);
  });

  test('without a terminal it needs --yes', async () => {
    const tree = treeWithLocks('branch');
    const { status, stdout, stderr } = await runBreak('--force', tree);
    assert.deepEqual([status, heldIn(tree)], [1, ['branch']]);
    assert.match(stdout, /Bo <bo@example.test>/);
    assert.match(stderr, /Add --yes/);
  });

  test('a live holder takes --force, and an OS lock is refused even then', async (context) => {
    const tree = treeWithLocks();
    context.after((await brz.hold('tree', tree)).kill);
    const refused = await runBreak('--yes', tree);
    assert.deepEqual([refused.status, heldIn(tree)], [1, ['checkout', 'branch']]);
    assert.match(refused.stderr, /alive.*--force/);
    const forced = await runBreak('--yes', '--force', tree);
    assert.deepEqual([forced.status, heldIn(tree)], [1, []]);
    assert.match(forced.stderr, /Left .*dirstate alone/);
  });

  test('a read-only location is refused with the reason', async () => {
    const tree = treeWithLocks('branch');
    const { status, stderr } = await runBreak('--yes', `readonly+${pathToFileURL(tree)}`);
    assert.deepEqual([status, heldIn(tree)], [1, ['branch']]);
    assert.match(stderr, /read-only/);
  });

  test("a lock's URL or path breaks that lock alone", async () => {
    const tree = treeWithLocks('checkout', 'branch', 'repository');
    for (const target of [
      pathToFileURL(lockOf(tree, 'branch')).href,
      lockOf(tree, 'checkout'),
      lockOf(tree, 'checkout'),
    ]) {
      assert.equal((await runBreak('--yes', target)).status, 0);
    }
    assert.deepEqual(heldIn(tree), ['repository']);
  });

  test('--expect breaks only the lock that still has the fingerprint', async () => {
    const tree = treeWithLocks('checkout', 'branch');
    const fingerprintOf = async (kind: string) =>
      (await listJson([tree], brz)).locks.find((lock) => lock.kind === kind).fingerprint;
    const stale = await fingerprintOf('branch');
    plantLock(lockOf(tree, 'branch'));
    assert.deepEqual(
      [(await runBreak('--yes', '--expect', stale, tree)).status, heldIn(tree)],
      [1, ['checkout', 'branch']],
    );
    assert.deepEqual(
      [(await runBreak('--yes', '--expect', await fingerprintOf('branch'), tree)).status, heldIn(tree)],
      [0, ['checkout']],
    );
  });

  test('nothing to break is success only if everything was read', async () => {
    const free = await runBreak(treeWithLocks());
    assert.deepEqual([free.status, free.stdout], [0, 'No locks to break.\n']);
    const unread = await runBreak('--yes', 'missing');
    assert.deepEqual([unread.status, unread.stdout], [1, '']);
  });

  /** Gives each reply once its question shows. A function runs first, and gives the keys. */
  async function answering(tree: string, ...replies: (string | (() => string))[]) {
    const terminal = startCliOnTerminal(['break', tree], brz);
    for (const reply of replies) {
      await terminal.waitFor(/\[y\/N\] /);
      terminal.type(typeof reply === 'string' ? reply : reply());
    }
    return terminal.result;
  }

  test('at a terminal each lock is confirmed, and the default is no', async () => {
    const tree = treeWithLocks('checkout', 'branch', 'repository');
    const { status, stdout } = await answering(tree, '\n', 'y\n', 'no\n');
    assert.deepEqual([status, heldIn(tree)], [1, ['checkout', 'repository']]);
    assert.match(stdout, /Bo <bo@example.test>[^]*may still be running/);
  });

  test('Ctrl-C and Ctrl-D break nothing', async () => {
    const tree = treeWithLocks('checkout', 'branch');
    assert.equal((await answering(tree, '\x03')).status, 130);
    assert.equal((await answering(tree, '\x04')).status, 1);
    assert.deepEqual(heldIn(tree), ['checkout', 'branch']);
  });

  test('a live holder takes a second confirmation', async (context) => {
    const tree = treeWithLocks();
    context.after((await brz.hold('branch', tree)).kill);
    assert.deepEqual([(await answering(tree, 'y\n', 'n\n')).status, heldIn(tree)], [1, ['branch']]);
    assert.deepEqual([(await answering(tree, 'y\n', 'yes\n')).status, heldIn(tree)], [0, []]);
  });

  test('a holder who came during the question keeps the lock, and one who left is no failure', async () => {
    const tree = treeWithLocks('branch');
    const lock = lockOf(tree, 'branch');
    const changed = await answering(tree, () => (plantLock(lock, { user: 'Newcomer' }), 'y\n'));
    assert.equal(changed.status, 1);
    assert.match(changed.stdout, /Newcomer/);
    assert.match(readFileSync(join(lock, 'held/info'), 'utf8'), /Newcomer/);
    assert.equal((await answering(tree, () => (rmSync(join(lock, 'held'), { recursive: true }), 'y\n'))).status, 0);
  });
});
