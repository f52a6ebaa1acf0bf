// The processes of desktops that no test can run. A snapshot is plain data.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { judgeUnnamed } from '../../../src/core/locks/judge';
import { database, suspectsIn } from '../../../src/core/subversion/holders';

const MADE = 1e10;
const open = { path: '/wc/.svn/wc.db', id: '1:2' };
const having = (...files) => ({ inside: { files: files.map((path) => (path === open ? open : { path })) } });
const windows = (...pids) => ({ use: { pids } });
const JVM = '/jdk/libjvm.dylib';

/** The process, what is added to the lock, and the verdict. `guarded` is a doubt that stops a break. */
const cases = {
  "TortoiseSVN's commit": [['TortoiseProc', '/command:commit'], {}, windows(5), 'alive'],
  "TortoiseSVN's log, which can revert": [['TortoiseProc', '/command:log'], {}, windows(5), 'guarded'],
  "TortoiseSVN's status cache": [['TSVNCache'], {}, windows(5), 'dead'],
  'an elevated svn that works elsewhere': [['svn'], { inside: undefined }, windows(), 'dead'],
  'the same, where Windows does not say': [
    ['svn'],
    { inside: undefined },
    { use: { pids: [], failure: 'no' } },
    'guarded',
  ],
  'Lockkeeper itself, where lsof shows its reading': [['node'], { ...having(open), pid: process.pid }, {}, 'dead'],
  'a virus scanner': [['MsMpEng'], { isViewers: false }, windows(5), 'guarded'],
  'svn under another name': [['tool', 'update'], having(open, '/lib/libsvn_wc-1.so.1'), {}, 'alive'],
  'an update that came later': [['svn', 'up'], { ...having(open), startedMs: MADE + 5000 }, {}, 'guarded'],
  'a status that came earlier': [['svn', '--username', 'up', 'status'], having(open), {}, 'dead'],
  'an IDE with JavaHL': [['eclipse'], having(open, JVM, '/lib/libsvnjavahl-1.dylib'), {}, 'guarded'],
  'an IDE with SVNKit, which has closed it': [['idea'], having(JVM, '/lib/svnkit-1.10.jar'), {}, 'unknown'],
  'Java that works here': [['java', '-jar', 'tool.jar', '/wc'], having(JVM), {}, 'unknown'],
  'Java that works elsewhere': [['java', '-jar', 'tool.jar'], having(JVM), {}, 'dead'],
  'the svn of an account that cannot write here': [['svn', 'ci'], { inside: undefined, ownerId: 7 }, {}, 'dead'],
};

for (const [name, [commandLine, fields, more, wanted]] of Object.entries(cases))
  test(name, async () => {
    const process = {
      pid: 5,
      parent: 1,
      name: commandLine[0],
      commandLine,
      startedMs: MADE - 500,
      state: 'running',
      ...having(),
      ...fields,
    };
    const snapshot = { host: 'desk', takenMs: MADE + 9000, processes: [process] };
    const disk = { reach: 'local', recordsOwners: true };
    const lock = { path: open.path, fileId: open.id, madeMs: MADE, disk, shared: database, ...more };
    const suspects = await suspectsIn(snapshot, '/wc', { kind: 'file', size: 1, ownerId: 1000, mode: 0o644 });
    const { liveness, mayBeOpen } = judgeUnnamed(lock, snapshot, suspects);
    assert.equal(mayBeOpen ? 'guarded' : liveness, wanted);
  });
