// The judge's table. A snapshot is plain data, so these cases hold for every operating system.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { describeActivity } from '../../../src/core/locks/activity';
import { holderIn } from '../../../src/core/locks/holder-process';
import { judgeRecorded, judgeUnnamed } from '../../../src/core/locks/judge';
import { parseNfsExports, parseSambaShares } from '../../../src/core/machine/exports';

const DAY = 86_400_000;
const MADE = 100 * DAY;
const run = (pid, fields = {}) => ({
  pid,
  parent: 1,
  ownerId: 1000,
  name: 'git',
  startedMs: MADE - 500,
  state: 'running',
  inside: { files: [] },
  ...fields,
});
const younger = { startedMs: MADE + 5000 };
const machine = (fields) => ({
  host: 'desk',
  takenMs: MADE + 9000,
  bootedMs: MADE - DAY,
  viewerId: 1000,
  pidSpace: 'aa',
  processes: [],
  ...fields,
});
const longAfterBoot = { bootedMs: MADE + 9 * DAY };
const container = { kind: 'container', startedMs: MADE + 1000, sharesHostName: false };
const opening = (id, path = '/elsewhere/index.lock') => ({
  name: 'tail',
  inside: { files: [{ id, path }], root: '/proc/9/root' },
});

/** The suspects, the snapshot and the lock, and then the verdict, the holder and the reason. */
const unnamed = {
  'nothing runs': [[], {}, {}, 'dead'],
  'an able Git': [[['able', run(5)]], {}, {}, 'alive', 5],
  'of two, the one that was handed the work': [
    [
      ['able', run(5)],
      ['able', run(6, { startedMs: MADE - 100 })],
    ],
    {},
    {},
    'alive',
    6,
  ],
  'not the Git that its hook runs': [
    [
      ['able', run(5)],
      ['able', run(6, younger)],
    ],
    {},
    {},
    'alive',
    5,
  ],
  'an able Git that seems younger': [[['able', run(5, younger)]], {}, {}, 'unknown', undefined, /step of the clock/],
  'the same, though the lock seems older than the boot': [
    [['able', run(5, younger)]],
    { bootedMs: MADE + 9 * DAY },
    {},
    'unknown',
  ],
  'a certain one, whatever the clock says': [
    [
      ['certain', run(5, younger)],
      ['able', run(6)],
    ],
    {},
    {},
    'alive',
    5,
  ],
  'a doubtful one': [[['doubtful', run(5)]], {}, {}, 'unknown', undefined, /Process 5 \(git\) may be the holder/],
  "a hidden one of the lock's owner": [[['doubtful', run(5, { inside: undefined })]], {}, {}, 'unknown'],
  "a hidden one of another's": [[['doubtful', run(5, { inside: undefined, ownerId: 0 })]], {}, {}, 'dead'],
  'the same, on a disk without owners': [
    [['doubtful', run(5, { inside: undefined, ownerId: 0 })]],
    {},
    { disk: { reach: 'local', recordsOwners: false } },
    'unknown',
  ],
  'the file is open under another path': [
    [['able', run(5)]],
    { processes: [run(9, opening('1:7'))] },
    {},
    'alive',
    9,
    /has the lock file open/,
  ],
  'the same inode is open on another disk': [[], { processes: [run(9, opening('2:7'))] }, {}, 'dead'],
  'a handle that can neither read nor write': [
    [],
    { processes: [run(9, { inside: { files: [{ id: '1:7', path: '/x', isBareHandle: true }] } })] },
    {},
    'dead',
  ],
  'a virtual machine has it open': [
    [],
    { processes: [run(9, { ...opening('1:7'), name: 'com.apple.Virtu' })] },
    {},
    'unknown',
    undefined,
    /open for a virtual machine/,
  ],
  'a file system of any name serves its folder': [
    [],
    { processes: [run(9, { ...opening(undefined, '/dev/fuse'), commandLine: ['x', '-o', 'source=/r'] })] },
    {},
    'unknown',
  ],
  'a file system serves another folder': [
    [],
    { processes: [run(9, { ...opening(undefined, '/dev/fuse'), commandLine: ['x', '/ro'] })] },
    {},
    'dead',
  ],
  "the owner's SFTP session, which may not be looked into": [
    [],
    { processes: [run(9, { name: 'sftp-server', inside: undefined })] },
    {},
    'unknown',
  ],
  "another's SFTP session": [
    [],
    { processes: [run(9, { name: 'sftp-server', inside: undefined, ownerId: 7 })] },
    {},
    'dead',
  ],
  "root's hidden Git, beside a server that makes files the owner's": [
    [['doubtful', run(5, { inside: undefined, ownerId: 0 })]],
    { processes: [run(9, { name: 'virtiofsd', commandLine: ['virtiofsd'] })] },
    {},
    'unknown',
  ],
  'the folder is exported': [[], { exported: parseNfsExports('# /x\n"/r"\t*(rw)') }, {}, 'unknown', undefined, /NFS/],
  'the folder is a Samba share': [
    [],
    { exported: parseSambaShares('[work]\n  path = /r \r\n') },
    {},
    'unknown',
    undefined,
    /SMB/,
  ],
  'other folders are': [
    [],
    { exported: [...parseNfsExports('/ro *(rw)'), ...parseSambaShares('; path = /r\n[homes]')] },
    {},
    'dead',
  ],
  'it arrived in a synced folder': [[], {}, { path: '/Dropbox/r/.git/index.lock', modifiedMs: MADE - 9000 }, 'unknown'],
  'it was made in a synced folder': [[], {}, { path: '/Dropbox/r/.git/index.lock', modifiedMs: MADE }, 'dead'],
  'a sandbox has a mount on it': [
    [],
    { processes: [run(9, { commandLine: ['x'], mounts: [{ path: '/w/index.lock', folderId: '1:2' }] })] },
    {},
    'alive',
    9,
  ],
  "a sandbox has a mount on another's": [
    [],
    { processes: [run(9, { commandLine: ['x'], mounts: [{ path: '/r/.git/index.lock', folderId: '1:3' }] })] },
    {},
    'dead',
  ],
  'a doubtful one, long after the boot': [[['doubtful', run(5)]], longAfterBoot, {}, 'dead'],
  'the noted pid, among others': [
    [
      ['able', run(5, younger)],
      ['able', run(6)],
    ],
    {},
    { notedPid: 5 },
    'alive',
    5,
  ],
  'the noted pid, in a container': [[['able', run(50, { contained: { pid: 5 } })]], {}, { notedPid: 5 }, 'alive', 50],
  'the noted pid has gone, and another Git works': [[['able', run(6)]], {}, { notedPid: 5 }, 'dead'],
  'the noted pid is unseen, from a container': [[], { enclosure: container }, { notedPid: 5 }, 'unknown'],
  'no list': [[], { listFailure: 'ps failed' }, {}, 'unknown', undefined, /ps failed/],
  'no open files': [[], { insideFailure: 'lsof failed' }, {}, 'unknown', undefined, /lsof failed/],
  'a failure hides no live holder': [[['able', run(5)]], { insideFailure: 'x' }, {}, 'alive', 5],
  'an unknown disk': [[], {}, { disk: undefined }, 'unknown'],
  'a shared disk, even before the boot': [[], { bootedMs: MADE + 9 * DAY }, { disk: { reach: 'shared' } }, 'unknown'],
  'from a container': [[], { enclosure: container }, {}, 'unknown', undefined, /older than the container/],
  "on the container's own disk": [[], { enclosure: container }, { disk: { reach: 'enclosed' } }, 'dead'],
  'from a container, long before the boot': [[], { enclosure: container, bootedMs: MADE + 9 * DAY }, {}, 'dead'],
  'from a container, before a boot that a step may have moved': [
    [],
    { enclosure: container, bootedMs: MADE + 3_600_000 },
    {},
    'unknown',
  ],
  'others are hidden, and the lock is ours': [[], { hidesOthers: true }, {}, 'dead'],
  'others are hidden, and it is theirs': [[], { hidesOthers: true }, { ownerId: 0 }, 'unknown'],
};

for (const [title, [suspects, seen, facts, liveness, pid, reason = /\.$/]] of Object.entries(unnamed)) {
  test(`a lock that names nobody: ${title}`, () => {
    const lock = {
      path: '/r/.git/index.lock',
      folderId: '1:2',
      fileId: '1:7',
      ownerId: 1000,
      madeMs: MADE,
      disk: { reach: 'local', recordsOwners: true },
      ...facts,
    };
    const verdict = judgeUnnamed(
      lock,
      machine(seen),
      suspects.map(([strength, process]) => ({ strength, process, why: 'works' })),
    );
    assert.deepEqual([verdict.liveness, verdict.process?.pid], [liveness, pid]);
    assert.match(verdict.reason, reason);
  });
}

const hg = { name: 'hg', commandLine: ['python3', 'hg'] };
const inContainer = { ...hg, contained: { pid: 5, pidSpace: 'bb' } };
/** The snapshot and the lock, and then the verdict and the holder. */
const recorded = {
  'it runs': [{ processes: [run(5, hg)] }, {}, 'alive', 5],
  'it is suspended': [{ processes: [run(5, { ...hg, state: 'suspended' })] }, {}, 'alive', 5],
  'it is a smart server': [
    { processes: [run(5, { name: 'brz', commandLine: ['python3', '/usr/bin/brz', 'serve'] })] },
    {},
    'unknown',
  ],
  'its pid runs that system': [{ processes: [run(5, hg)] }, { programs: /hg/ }, 'alive', 5],
  'its pid runs something else': [{ processes: [run(5, { name: 'systemd' })] }, { programs: /hg/ }, 'unknown'],
  "it has gone from a server with containers of the server's name": [{ hidesContainers: true }, {}, 'unknown'],
  'it has gone': [{}, {}, 'dead'],
  'it has ended, uncollected': [{ processes: [run(5, { ...hg, state: 'ended' })] }, {}, 'dead'],
  'it seems younger': [{ processes: [run(5, { ...hg, ...younger })] }, {}, 'unknown'],
  'no list': [{ listFailure: 'ps failed' }, {}, 'unknown'],
  "another's name": [{}, { ownNames: ['Bo'] }, 'unknown'],
  'another host': [{ host: 'other' }, {}, 'unknown'],
  'it runs in the container that it names': [{ processes: [run(50, inContainer)] }, { pidSpace: 'bb' }, 'alive', 50],
  'it names a container that is not seen': [{ processes: [run(5, hg)] }, { pidSpace: 'bb' }, 'unknown'],
  'it names our own pids': [{ processes: [run(50, inContainer)] }, { pidSpace: 'aa' }, 'dead'],
  'a container has its pid': [{ processes: [run(50, inContainer)] }, {}, 'unknown'],
  'we are in a container with a name of its own': [{ enclosure: container }, {}, 'dead'],
  "we are in a container with its host's name": [{ enclosure: { ...container, sharesHostName: true } }, {}, 'unknown'],
};

for (const [title, [seen, facts, liveness, pid]] of Object.entries(recorded)) {
  test(`a recorded holder: ${title}`, () => {
    const holder = { user: 'Ada', host: 'desk', pid: 5, since: new Date(MADE).toISOString() };
    const verdict = judgeRecorded({ holder, ...facts }, machine(seen));
    assert.deepEqual([verdict.liveness, verdict.process?.pid], [liveness, pid]);
  });
}

test('a holder is described by what it waits for and by who started it', () => {
  const above = [run(2, { name: 'tmux' }), run(3, { name: 'bash', parent: 2 }), run(4, { name: 'sudo', parent: 3 })];
  const describe = (holder, ...below) => describeActivity(holder, machine({ processes: [...above, holder, ...below] }));
  const git = run(5, { parent: 4, commandLine: ['git', 'push', 'https://token@vcs.example.test/x'] });
  const hook = run(6, { parent: 5, name: 'sh', commandLine: ['sh', '.git/hooks/pre-push'] });
  assert.deepEqual(describe(git, hook, run(7, { parent: 6, name: 'pytest' })), {
    commandLine: 'git push https://***@vcs.example.test/x',
    waitingFor: 'its pre-push hook (pytest, pid 7)',
    startedBy: 'bash (pid 3), in tmux',
  });
  assert.match(describe({ ...git, state: 'suspended' }, hook).waitingFor, /suspended/);
  assert.deepEqual(describe(run(5)), { commandLine: 'git' });
});

test('a server or a virtual machine is never to be stopped, though it holds the lock', () => {
  const obstacleOf = (fields) => holderIn(machine({ processes: [run(5, fields)] }), 5, [])?.obstacle;
  assert.equal(obstacleOf({ commandLine: ['git', 'commit'] }), undefined);
  for (const fields of [{ name: 'smbd' }, { name: 'qemu-system-x86' }, { name: 'hg', commandLine: ['hg', 'serve'] }])
    assert.match(obstacleOf(fields), /a server or a virtual machine/);
});
