/** A hold's dirstate lock on Windows Node, against a program that opens the file with Breezy's share modes. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createBrz } from '../support/brz';
import { writeFiles } from '../support/scratch';
import { needsWine, startWine } from '../support/wine';

const AS_BREEZY = String.raw`
const kernel = require('C:/lockkeeper/vendor/koffi-win32_x64.node').load('kernel32.dll');
const create = kernel.func('intptr_t CreateFileW(str16, uint32_t, uint32_t, void *, uint32_t, uint32_t, intptr_t)');
const close = kernel.func('int CloseHandle(intptr_t)');
const { spawnSync } = require('child_process');
const path = 'V:\\.bzr\\checkout\\dirstate';
const open = (access, share) => create(path, access, share, null, 4, 128, 0);
const can = (handle) => handle !== -1 && close(handle) !== 0;
const cli = (...args) => spawnSync(process.execPath, ['C:\\lockkeeper\\cli.js', ...args], { encoding: 'utf8' });
if (process.argv[2] === 'read') {
  open(0x80000000, 1);
  const { status, stderr } = cli('hold', 'V:\\', '--', process.execPath, '-v');
  console.log(JSON.stringify({ status, stderr, pid: process.pid }));
} else {
  const { locks } = JSON.parse(cli('list', '--json', 'V:\\').stdout);
  console.log(JSON.stringify({
    reader: can(open(0x80000000, 1)),
    writer: can(open(0xc0000000, 0)),
    plainRead: require('fs').readFileSync(path).length > 0,
    locks: locks.filter(({ holder }) => holder.pid === process.ppid).length,
  }));
}`;

test('a hold locks the dirstate under Wine', needsWine(), async (t) => {
  const wine = startWine(t);
  wine.map('v:', await createBrz().init('held'));
  writeFiles(wine.driveC, { 'breezy.js': AS_BREEZY });
  const seen = ({ status, stdout, stderr }) => (assert.deepEqual([status, stderr], [0, '']), JSON.parse(stdout));
  const under = async (...options) =>
    seen(await wine.lockkeeper(['hold', ...options, 'V:\\', '--', 'C:\\node\\node.exe', 'C:\\breezy.js']));

  assert.deepEqual(await under(), { reader: true, writer: false, plainRead: true, locks: 4 });
  assert.deepEqual(await under('--exclusive'), { reader: false, writer: false, plainRead: true, locks: 4 });
  const { status, stderr, pid } = seen(await wine.node(['C:\\breezy.js', 'read']));
  assert.equal(status, 1);
  assert.match(stderr, RegExp(`dirstate is locked by .*${pid}`));
});
