import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { test } from 'node:test';
import { ageOf } from '../../../src/core/locks/describe';
import { judgeHolder } from '../../../src/core/locks/verdicts';
import { linux } from '../../../src/core/machine/linux';
import { parseOsLocks } from '../../../src/core/machine/os-locks';
import { psMachine } from '../../../src/core/machine/ps';
import { needs } from '../../support/programs';

const thisSecond = () => new Date(Math.floor(Date.now() / 1000) * 1000).toISOString();
const judge = (fields) =>
  judgeHolder(
    { user: 'Ada', host: hostname(), pid: process.pid, since: thisSecond(), ...fields },
    { ownNames: ['Ada'] },
  );

test('a process that started in the second of its lock is alive, and its passwords are hidden', async (t) => {
  const child = spawn('sh', ['-c', 'read line', 'sftp://ada:sesame@vcs.example.test/x']);
  t.after(() => child.stdin.end());
  await once(child, 'spawn');
  const { liveness, commandLine } = await judge({ pid: child.pid });
  assert.deepEqual([liveness, commandLine], ['alive', 'sh -c read line sftp://ada@vcs.example.test/x']);
});

test('a holder is dead only if the host and the user are ours and the pid is gone', async () => {
  const { pid } = spawnSync('true');
  assert.equal((await judge({ pid })).liveness, 'dead');
  const doubts = [
    [{ pid, user: 'Bo' }, /not under your name/],
    [{ pid, user: null }, /not under your name/],
    [{ pid, host: 'box9' }, /another machine \(box9\)/],
    [{ pid, host: 'localhost' }, /could be any machine/],
    [{ pid, host: null }, /which machine/],
    ...[null, 0, 2 ** 32].map((pid) => [{ pid }, /which process/]),
    [{ since: '2020-01-01T00:00:00.000Z' }, /reused/],
    [{ since: null }, /no time/],
  ];
  for (const [fields, reason] of doubts) {
    const verdict = await judge(fields);
    assert.deepEqual([verdict.liveness, verdict.commandLine], ['unknown', null]);
    assert.match(verdict.reason, reason);
  }
});

test('ps and /proc agree on when a process started', needs('ps'), async () => {
  const { pid } = process;
  const lookUp = async (machine) => (await machine.snapshot({ pid })).processes.find((each) => each.pid === pid);
  const [viaPs, viaProc] = await Promise.all([psMachine, linux].map(lookUp));
  assert.deepEqual([viaPs.parent, viaPs.ownerId, viaPs.name], [viaProc.parent, viaProc.ownerId, viaProc.name]);
  // ps counts from a start of the system that is cut to whole seconds, by an amount that each boot decides.
  const cutMs =
    (await linux.snapshot({ pid })).bootedMs - /^btime (\d+)/m.exec(readFileSync('/proc/stat', 'utf8'))[1] * 1000;
  assert.ok(Math.abs(viaPs.startedMs + cutMs - viaProc.startedMs) < 2500);
  assert.ok(viaPs.startedMs <= viaProc.startedMs, 'A late start could clear a holder.');
  assert.equal(viaPs.commandLine.join(' '), viaProc.commandLine.join(' '));
});

test('a clock that runs ahead gives no negative age', () => {
  const holder = { since: '2024-01-01T00:10:00.000Z' };
  assert.deepEqual(ageOf(holder, Date.parse('2024-01-01T00:00:00Z')), { duration: '10m 0s', ahead: true });
  assert.deepEqual(ageOf(holder, Date.parse('2024-01-01T00:09:59Z')), { duration: '0s', ahead: false });
});

test("the kernel's list gives holders, and neither waiters nor flock locks", () => {
  const text =
    '1: POSIX  ADVISORY  WRITE 24 fe:01:77 0 EOF\n1: -> POSIX  ADVISORY  WRITE 25 fe:01:77 0 EOF\n2: FLOCK  ADVISORY  WRITE 26 fe:01:78 0 EOF\n';
  assert.deepEqual(parseOsLocks(text), [{ fileId: '65025:77', inode: '77', pid: 24, exclusive: true }]);
});
