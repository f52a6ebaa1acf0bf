import assert from 'node:assert/strict';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, before, describe, test } from 'node:test';
import { createBrz, plantLock } from '../support/brz';
import { runCli, startCli, startCliOnTerminal } from '../support/cli';
import { needs } from '../support/programs';

describe('hold', needs('brz', 'python3'), () => {
  const brz = createBrz();
  const tree = join(brz.folder, 'tree');
  const branchLock = join(tree, '.bzr/branch/lock');
  const untilInputEnds = ['sh', '-c', 'echo running; exec cat'];
  const holding = (...command: string[]) => runCli(['hold', tree, '--', ...command], brz);
  const freeBranch = () => rmSync(join(branchLock, 'held'), { recursive: true });
  before(() => brz.init('tree'));
  // However it ends, it leaves no lock and no litter.
  afterEach(() =>
    assert.deepEqual(
      ['checkout', 'branch', 'repository'].flatMap((part) => readdirSync(join(tree, '.bzr', part, 'lock'))),
      [],
    ),
  );

  async function startHolding() {
    const running = startCli(['hold', tree, '--', ...untilInputEnds], brz);
    await running.waitFor(/running/);
    return running;
  }

  test('brz is kept out while the command runs, names our holder, and commits afterwards', async () => {
    const { child, result } = await startHolding();
    const commit = 'lockdir._DEFAULT_TIMEOUT_SECONDS = 0\nworkingtree.WorkingTree.open("tree").commit("blocked")';
    await assert.rejects(brz.script(commit), { stderr: /LockContention/ });
    const peek = 'print(lockdir.LockDir(transport.get_transport("tree/.bzr/branch"), "lock").peek())';
    assert.match(await brz.script(peek), new RegExp(`Ada.*#${child.pid}`));
    child.stdin.end();
    assert.equal((await result).status, 0);
    await brz.commit(tree);
  });

  test('the command gets its arguments as they are, and has standard output to itself', async () => {
    const { status, stdout, stderr } = await holding('printf', '%s|', '$HOME; *', '--json', '', '--');
    assert.deepEqual([status, stdout, stderr], [0, '$HOME; *|--json||--|', '']);
  });

  test("the status is the command's, as a shell gives it", async () => {
    assert.equal((await holding('sh', '-c', 'exit 7')).status, 7);
    assert.equal((await holding('sh', '-c', 'kill -KILL $$')).status, 137);
    assert.equal((await holding(join(tree, '.bzr/README'))).status, 126);
    const { status, stderr } = await holding('./no-such-program');
    assert.equal(status, 127);
    assert.match(stderr, /no-such-program" was not found/);
  });

  for (const [signal, status] of [
    ['SIGTERM', 143],
    ['SIGINT', 130],
    ['SIGHUP', 129],
  ] as const) {
    test(`${signal} goes to the command`, async () => {
      const { child, result } = await startHolding();
      child.kill(signal);
      assert.equal((await result).status, status);
    });
  }

  test('Ctrl-C reaches the command once, and the locks outlast its clean-up', async () => {
    const script = `let count = 0;
      const finish = () => process.exit(fs.existsSync(${JSON.stringify(join(branchLock, 'held'))}) ? 10 + count : 1);
      process.on('SIGINT', () => { count++; setTimeout(finish, 200); });
      console.log('running'); setInterval(() => {}, 1000);`;
    const terminal = startCliOnTerminal(['hold', tree, '--', process.execPath, '-e', script], brz);
    await terminal.waitFor(/running/);
    terminal.type('\x03');
    assert.equal((await terminal.result).status, 11);
  });

  test("someone else's lock is named and kept, and the command does not run", async () => {
    plantLock(branchLock);
    for (const wait of [[], ['--wait', '0.2']]) {
      const { status, stdout, stderr } = await runCli(['hold', ...wait, tree, '--', 'echo', 'ran'], brz);
      assert.deepEqual([status, stdout], [1, '']);
      assert.match(stderr, /Bo <bo@example.test>/);
    }
    freeBranch();
  });

  test('--wait reports each holder, and runs the command once the lock is free', async () => {
    plantLock(branchLock);
    const { waitFor, result } = startCli(['hold', '--wait', '50', tree, '--', 'echo', 'ran'], brz);
    await waitFor(/Waiting.*Bo </, 'stderr');
    plantLock(branchLock, { user: 'Newcomer' });
    await waitFor(/Waiting.*Newcomer/, 'stderr');
    freeBranch();
    const { status, stdout } = await result;
    assert.deepEqual([status, stdout], [0, 'ran\n']);
  });

  test('a signal while waiting gives back what was already taken', async () => {
    plantLock(branchLock);
    const { child, waitFor, result } = startCli(['hold', '--wait', '50', tree, '--', 'echo', 'ran'], brz);
    await waitFor(/Waiting/, 'stderr');
    child.kill('SIGTERM');
    const { status, stdout } = await result;
    assert.deepEqual([status, stdout], [143, '']);
    freeBranch();
  });

  test('a lock that was broken meanwhile is reported, and its new holder keeps it', async () => {
    const { child, result } = await startHolding();
    plantLock(branchLock, { user: 'Newcomer' });
    child.stdin.end();
    assert.match((await result).stderr, /broke our lock.*Newcomer/);
    assert.match(readFileSync(join(branchLock, 'held/info'), 'utf8'), /Newcomer/);
    freeBranch();
  });
});
