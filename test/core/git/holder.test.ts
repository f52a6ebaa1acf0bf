import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { judgeGitLock } from '../../../src/core/git/holder';
import { linuxProcesses } from '../../../src/core/processes/linux';
import { psProcesses } from '../../../src/core/processes/ps';
import { Memo } from '../../../src/core/support/memo';
import { LocalBackend } from '../../../src/core/transport/local';
import { parseLocation } from '../../../src/core/transport/location';
import { Transport } from '../../../src/core/transport/transport';
import { needs } from '../../support/programs';
import { scratchFolder } from '../../support/scratch';

for (const [name, table] of Object.entries({ '/proc': linuxProcesses, 'ps and lsof': psProcesses })) {
  describe(`through ${name}`, { ...needs('git', 'ps', 'lsof'), concurrency: true }, () => {
    function setUp(t) {
      const folder = scratchFolder();
      const env = { PATH: process.env.PATH, HOME: folder };
      for (const path of ['.', 'nested']) execFileSync('git', ['init', '-q', path], { cwd: folder, env });
      const root = Transport.over(new LocalBackend(), parseLocation(folder));
      const lock = root.clone('.git/index.lock');
      async function start(program, args, cwd) {
        const child = spawn(program, args, { cwd, env });
        t.after(() => child.kill());
        child.stdin.write('ready\n');
        await once(child.stdout, 'data');
        return child.pid;
      }
      return {
        folder,
        start,
        startGit: (cwd, ...options) => start('git', [...options, 'cat-file', '--batch-check'], cwd),
        makeLock: () => writeFileSync(lock.path, ''),
        async judge(changes = {}) {
          const { liveness, holder, reason } = await judgeGitLock(
            lock,
            await lock.stat(''),
            [root, root.clone('.git')],
            new Memo(),
            { ...table, blindSpot: async () => undefined, ...changes },
          );
          return { liveness, pid: holder.pid, reason };
        },
      };
    }

    test('an older Git that works here is the likely holder, also from elsewhere by --git-dir', async (t) => {
      for (const fromElsewhere of [false, true]) {
        const { folder, startGit, makeLock, judge } = setUp(t);
        const pid = await (fromElsewhere ? startGit('/', `--git-dir=${folder}/.git`) : startGit(folder));
        makeLock();
        const verdict = await judge();
        assert.deepEqual([verdict.liveness, verdict.pid], ['alive', pid]);
      }
    });

    test("a younger Git and a nested repository's are not, but whoever has the file open is", async (t) => {
      const { folder, start, startGit, makeLock, judge } = setUp(t);
      await startGit(join(folder, 'nested'));
      makeLock();
      // ps gives whole seconds, from a start of the system that it also rounds.
      await sleep(2100);
      await startGit(folder);
      assert.equal((await judge()).pid, null);
      const pid = await start('sh', ['-c', 'exec cat 3<.git/index.lock'], folder);
      assert.equal((await judge()).pid, pid);
    });
  });
}

test('with no holder in sight, a lock is dead only if nothing is hidden and the disk is local', async () => {
  const root = Transport.over(new LocalBackend(), parseLocation(scratchFolder()));
  const clear = {
    listGit: async () => [],
    openersOf: async () => ({ pids: [], incomplete: false }),
    blindSpot: async () => undefined,
  };
  const judge = async (changes) =>
    (await judgeGitLock(root, await root.stat(''), [root], new Memo(), { ...clear, ...changes })).liveness;
  const doubts = [
    { listGit: async () => undefined },
    { listGit: async () => [{ pid: 7, startedMs: 0, commandLine: ['git'] }] },
    { openersOf: async () => ({ pids: [], incomplete: true }) },
    { blindSpot: () => linuxProcesses.blindSpot('/proc') },
  ];
  assert.deepEqual(await Promise.all([{}, ...doubts].map(judge)), ['dead', 'unknown', 'unknown', 'unknown', 'unknown']);
});
