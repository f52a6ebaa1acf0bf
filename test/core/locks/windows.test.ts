// The parts of the Windows snapshot that read nothing, and the judge's cases that only Windows brings.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { suspectsOf } from '../../../src/core/git/holder/suspects';
import { judgeRecorded, judgeUnnamed } from '../../../src/core/locks/judge';
import { splitCommandLine } from '../../../src/core/machine/windows/parse/command-line';
import { ProcessMemory } from '../../../src/core/machine/windows/parse/process-memory';
import { isLauncher, parseProcessTable, runsWsl } from '../../../src/core/machine/windows/parse/process-table';
import { Turns } from '../../../src/core/machine/watching/turns';

const DAY = 86_400_000;
const run = (pid, name, fields = {}) => ({ pid, parent: 0, name, startedMs: 99 * DAY, state: 'running', ...fields });

test('a command line is split as the C runtime splits it', () => {
  for (const [line, words] of [
    ['"C:\\Program Files\\git.exe"  commit\t-a ', ['C:\\Program Files\\git.exe', 'commit', '-a']],
    ['git -C "C:\\a b\\\\" add ""', ['git', '-C', 'C:\\a b\\', 'add', '']],
    ['git a\\\\\\b d"e f"g', ['git', 'a\\\\\\b', 'de fg']],
    ['git a\\\\\\"b c', ['git', 'a\\"b', 'c']],
    ['git a"b"" c d', ['git', 'ab" c d']],
  ])
    assert.deepEqual(splitCommandLine(line), words);
});

test('a parent that is younger than its child is a reused pid', () => {
  const rows = [
    { pid: 8, parent: 4, name: 'cmd.exe', ms: 2000, wait: 6 },
    { pid: 12, parent: 8, name: 'GIT.EXE', ms: 1000, wait: 5 },
    { pid: 16, parent: 8, name: 'git.exe', ms: 3000, wait: 6 },
    { pid: 20, parent: 16, name: 'conhost.exe', ms: 4000 },
  ];
  const table = Buffer.alloc(400 * rows.length);
  for (const [index, { pid, parent, name, ms, wait }] of rows.entries()) {
    const entry = table.subarray(400 * index);
    entry.writeUInt32LE(index < rows.length - 1 ? 400 : 0);
    entry.writeUInt32LE(wait ? 1 : 0, 4);
    entry.writeBigUInt64LE(116_444_736_000_000_000n + BigInt(ms) * 10_000n, 32);
    entry.writeUInt16LE(entry.write(name, 340, 'utf16le'), 56);
    for (const [at, value] of [
      [64, 5000 + 400 * index + 340],
      [80, pid],
      [88, parent],
      [324, 5],
      [328, wait ?? 0],
    ])
      entry.writeUInt32LE(value, at);
  }
  assert.deepEqual(parseProcessTable(table, 5000), [
    run(8, 'cmd', { startedMs: 2000 }),
    run(12, 'GIT', { startedMs: 1000, state: 'suspended' }),
    run(16, 'git', { startedMs: 3000, parent: 8 }),
    run(20, 'conhost', { startedMs: 4000, state: 'ended' }),
  ]);
});

for (const [bits, parameters, directory, line, environment, loader, modules, path] of [
  [64, 0x20, 0x38, 0x70, 0x80, 0x18, 0x10, 0x48],
  [32, 0x10, 0x24, 0x40, 0x48, 0x0c, 0x0c, 0x24],
])
  test(`the memory of a ${bits}-bit process is read, and nonsense in it is unreadable`, () => {
    const bytes = Buffer.alloc(0x4000);
    const point = (at, to) => bytes.writeUInt32LE(to, at);
    const text = (at, to, value) => (
      bytes.writeUInt16LE(bytes.write(value, to, 'utf16le'), at),
      point(at + bits / 8, to)
    );
    const read = (address, into) => address > 0 && address < bytes.length && bytes.copy(into, 0, address) > 0;
    const memory = () => new ProcessMemory(read, 0x1000, bits);
    point(0x1000 + parameters, 0x1100);
    text(0x1100 + directory, 0x1ffa, 'C:\\work ü\\');
    text(0x1100 + line, 0x1300, 'git add');
    point(0x1100 + environment, 0x2ff0);
    bytes.write('A=1\0git_dir=C:\\x\0\0GIT_INDEX_FILE=old\0', 0x2ff0, 'utf16le');
    point(0x1000 + loader, 0x1400);
    point(0x1400 + modules, 0x1500);
    point(0x1500, 0x1400 + modules);
    text(0x1500 + path, 0x1600, 'C:\\git2.dll');
    const expected = { commandLine: 'git add', directory: 'C:\\work ü', variables: { GIT_DIR: 'C:\\x' } };
    assert.deepEqual(memory().parameters(['GIT_DIR', 'GIT_INDEX_FILE']), expected);
    assert.deepEqual(memory().libraries(), ['C:\\git2.dll']);
    point(0x1500, 0x1500);
    point(0x1000 + parameters, 0x9000);
    assert.deepEqual([memory().libraries(), memory().parameters([])], [undefined, undefined]);
  });

test("only Git's wrapper is a launcher, and only once the real one runs", () => {
  const git = (pid, parent, folder) => run(pid, 'git', { parent, program: `C:\\Git\\${folder}\\git.exe` });
  const all = [
    git(4, 0, 'cmd'),
    git(8, 4, 'mingw64\\bin'),
    git(12, 8, 'mingw64\\libexec\\git-core'),
    git(16, 0, 'bin'),
  ];
  assert.deepEqual(
    all.map((each) => isLauncher(each, all)),
    [true, false, false, false],
  );
});

test('WSL that is only installed does not run', () => {
  assert.deepEqual(
    ['wslservice', 'wslhost', 'vmmemWSL'].map((name) => runsWsl([run(4, name)])),
    [false, true, true],
  );
});

const disk = { reach: 'local', recordsOwners: false };
const machine = (fields) => ({ host: 'desk', takenMs: 101 * DAY, bootedMs: 98 * DAY, processes: [], ...fields });
const hidden = (name, fields = {}) => run(8, name, { isViewers: false, ...fields });
const own = { pids: [], isViewers: true };

for (const [title, processes, use, liveness, reason, fields] of [
  ['a service that runs Node', [hidden('node')], own, 'dead', /No process/],
  ["such a service, and another's lock", [hidden('node')], { pids: [] }, 'unknown', /may have Git built in/],
  ['an elevated Git', [hidden('git')], own, 'unknown', /cannot be looked into/],
  ['an elevated reader', [hidden('git', { commandLine: ['git', 'log'] })], own, 'dead', /No process/],
  ['an elevated Git that has it open', [hidden('git')], { pids: [8] }, 'alive', /has the lock file open/],
  ['a virus scanner that has it open', [hidden('MsMpEng')], { pids: [8] }, 'unknown', /MsMpEng.*open/],
  ['an opener that is not listed', [], { pids: [8] }, 'unknown', /8 has the lock file open/],
  ['no answer about the file', [], { pids: [], failure: 'it failed' }, 'unknown', /it failed/],
])
  test(`${title}: ${liveness}`, () => {
    const workers = processes
      .filter(({ name }) => name !== 'MsMpEng')
      .map((process) => {
        const subcommands = process.commandLine?.slice(1) ?? [];
        return { process, children: [], command: process.name === 'git' && { subcommands, options: [], operands: [] } };
      });
    const suspects = suspectsOf({ kind: 'index', fileName: 'index.lock', directories: { common: [] } }, workers);
    const lock = { path: 'C:/r/.git/index.lock', madeMs: 100 * DAY, disk, use };
    const judgement = judgeUnnamed(lock, machine({ processes, ...fields }), suspects);
    assert.equal(judgement.liveness, liveness);
    assert.match(judgement.reason, reason);
  });

test('a recorded pid that is gone is dead only on a local disk, without a Python of Cygwin', () => {
  const holder = { host: 'DESK', pid: 8, user: null, since: new Date(100 * DAY).toISOString() };
  for (const [storage, fields, liveness] of [
    [{ disk }, {}, 'dead'],
    [{ disk }, { processes: [run(12, 'python3.9', { hasOwnPids: true })] }, 'unknown'],
    [{ disk }, { processes: [run(12, 'python', { hasOwnPids: false })] }, 'dead'],
    [{ disk: { ...disk, reach: 'shared' } }, {}, 'unknown'],
    [{}, {}, 'unknown'],
  ])
    assert.equal(judgeRecorded({ holder, storage }, machine(fields)).liveness, liveness);
});

test('watched files take turns, and each opening and closing is told once', async (t) => {
  let [now, open] = [0, '5'];
  t.mock.method(performance, 'now', () => now);
  const told = [];
  const files = new Set([...'012345'].map((path) => ({ path, listener: () => told.push(path) })));
  const watcher = new Turns(async (path) => (path === open ? '8' : ''));
  for (; now < 8; now++) {
    if (now === 4) open = '0';
    await watcher.look(files);
  }
  assert.deepEqual(told, ['5', '0', '5']);
});
