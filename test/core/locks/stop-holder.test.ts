import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync } from 'node:fs';
import { test } from 'node:test';
import { Lockkeeper } from '../../../src/core/lockkeeper';
import { findHolderProcess, holderIn } from '../../../src/core/locks/holder-process';
import { stopHolder } from '../../../src/core/locks/stop-holder';
import type { Process } from '../../../src/core/machine/snapshot';
import { createGit } from '../../support/git';
import { needs } from '../../support/programs';

test('only the confirmed process is stopped, and only force ends one that will not', needs('git'), async (t) => {
  const git = createGit();
  const keeper = new Lockkeeper({ environment: git.env });
  const [tree, file] = [git.init('shop'), git.path('shop/.git/index.lock')];
  async function read() {
    const [lock] = (await keeper.list([tree])).locks;
    return [lock, await findHolderProcess(lock)] as const;
  }
  const paused = await git.pauseInEditor('shop');
  t.after(paused.kill);
  process.kill(paused.pid, 'SIGSTOP');
  const [lock, holder] = await read();
  assert.equal(await stopHolder(keeper, lock, { ...holder, startedMs: holder.startedMs - 5000 }), 'changed');
  assert.equal(await stopHolder(keeper, { ...lock, fingerprint: 'another' }, holder), 'changed');
  assert.equal(await stopHolder(keeper, lock, holder, { waitMs: 60_000 }), 'ended');
  assert.equal(existsSync(file), false);

  const open = openSync(file, 'w');
  const stubborn = spawn('sh', ['-c', 'trap "" TERM; echo ready; exec cat'], { stdio: ['pipe', 'pipe', open] });
  closeSync(open);
  t.after(() => stubborn.kill('SIGKILL'));
  await once(stubborn.stdout, 'data');
  stubborn.stdin.write('now cat runs\n');
  await once(stubborn.stdout, 'data');
  const [second, deaf] = await read();
  assert.equal(await stopHolder(keeper, second, deaf, { waitMs: 200 }), 'running');
  assert.equal(await stopHolder(keeper, second, deaf, { force: true, waitMs: 60_000 }), 'ended');
});

test("another user's process, and one that we run in, must not be stopped", () => {
  const cases: [Partial<Process>, number[] | undefined, RegExp][] = [
    [{ ownerId: 5 }, [3], /^none$/],
    [{ ownerId: 6 }, [3], /another account/],
    [{ isViewers: false }, [3], /another account/],
    [{}, [3], /another account/],
    [{ ownerId: 5 }, [3, 9], /^Lockkeeper itself/],
    [{ ownerId: 5 }, undefined, /could not be learnt/],
  ];
  for (const [changes, ours, wanted] of cases) {
    const processes: Process[] = [{ pid: 9, parent: 1, name: 'git', startedMs: 0, state: 'running', ...changes }];
    assert.match(holderIn({ host: 'box', takenMs: 0, viewerId: 5, processes }, 9, ours).obstacle ?? 'none', wanted);
  }
});
