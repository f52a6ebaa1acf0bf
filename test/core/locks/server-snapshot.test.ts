import assert from 'node:assert/strict';
import { test } from 'node:test';
import { judgeRecorded } from '../../../src/core/locks/judge';
import { snapshotOn } from '../../../src/core/machine/linux/server';

const stat = (pid, ticks) => `${pid} (brz) S 1 ${'0 '.repeat(17)}${ticks} ${'0 '.repeat(20)}`;
const refused = new Error('permission denied');
const open = {
  'sys/kernel/hostname': 'box9\n',
  stat: 'cpu 1\nbtime 1700000000\n',
  'self/mounts': 'proc /proc proc rw,nosuid 0 0\n',
  'self/stat': stat(7, 5),
  '1/stat': stat(1, 0),
  'self/ns/pid': 'pid:[4026531836]',
  'self/ns/uts': 'uts:[4026531838]',
};
const cases = {
  'a pid that has gone': [{}, 'dead'],
  'a process that is older than the lock': [{ '42/stat': stat(42, 100) }, 'alive'],
  'a process that is younger': [{ '42/stat': stat(42, 1e6) }, 'unknown'],
  'a process that may not be read': [{ '42/stat': refused }, 'unknown'],
  'a server that hides the first process': [{ '1/stat': undefined }, 'unknown'],
  'a server that hides others, whose first is ours': [
    { 'self/mounts': 'proc /proc proc rw,hidepid=2 0 0\n' },
    'unknown',
  ],
  'a /proc that is only a folder of files': [{ 'self/mounts': '/dev/sda / ext4 rw 0 0\n' }, 'unknown'],
  'a server that hides links': [{ 'self/ns/pid': refused }, 'unknown'],
  "a container with its host's name": [{ 'self/ns/pid': 'pid:[4026532000]' }, 'unknown'],
  'a confined account': [{ 'sys/kernel/hostname': undefined }, undefined],
};

for (const [name, [changes, liveness]] of Object.entries(cases))
  test(`${name}: ${liveness ?? 'no snapshot'}`, async () => {
    const files = { ...open, ...changes };
    const read = (path) => (files[path] === refused ? Promise.reject(refused) : Promise.resolve(files[path]));
    const snapshot = await snapshotOn({ read, readLink: read }, 42);
    const holder = { user: null, host: 'box9', pid: 42, since: new Date(1700000100_000).toJSON() };
    assert.equal(snapshot && judgeRecorded({ holder }, snapshot).liveness, liveness);
  });
