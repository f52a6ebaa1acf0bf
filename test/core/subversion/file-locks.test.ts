// File locks with the real svn, over each of its protocols.
import assert from 'node:assert/strict';
import { chmodSync, existsSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Lockkeeper } from '../../../src/core/lockkeeper';
import { isHalted } from '../../../src/core/monitor/watched-repository';
import { quietTunnel } from '../../../src/core/subversion/file-locks/tunnel';
import { expectCli, filesJson } from '../../support/file-lock-cli';
import { findProgram, needs } from '../../support/programs';
import { scratchFolder, writeFiles } from '../../support/scratch';
import { startSshd } from '../../support/servers/sshd';
import { saveLogin, startSvnTeam } from '../../support/servers/svn';
import { createSvn } from '../../support/svn';

const ODD = [
  '-dash.psd',
  '@at.psd',
  'art/@2x.psd',
  'art/icon@2x.psd',
  'art/two words.psd',
  'art/100%20.psd',
  'art/é#?.psd',
];
const NAMES = ['art/hero.psd', 'art/map.psd', 'deep/er/far.psd', 'notes.txt', ...ODD];

const keeperOf = ({ env }, options = {}) => new Lockkeeper({ environment: env, ...options });
const treeOf = (member, options = {}) => keeperOf(member, options).fileLocks.open(member.folder);
const listOf = (member, options = {}) => keeperOf(member, options).fileLocks.list(member.folder);
const outcomes = (results) => results.map(({ outcome, problem }) => problem?.code ?? outcome);
const brief = (locks) => locks.map(({ path, owner, mine }) => `${path} ${owner} ${mine}`).sort();

async function start(t, protocol, names = NAMES) {
  const team = await startSvnTeam(protocol, names);
  t.after(team.stop);
  return { ...team, ada: team.member('ada'), bo: team.member('bo') };
}

function edit({ folder }, path) {
  chmodSync(join(folder, path), 0o644);
  writeFileSync(join(folder, path), `${performance.now()}\n`);
}

/** Puts a script before the real program on a member's PATH. */
function wrapped(member, program, script) {
  const folder = writeFiles(scratchFolder(), {
    [program]: `#!/bin/sh\nreal=${findProgram(program)}\n${script}\nexec $real "$@"\n`,
  });
  chmodSync(join(folder, program), 0o755);
  return { ...member, env: { ...member.env, PATH: `${folder}:${member.env.PATH}` } };
}

for (const protocol of ['file', 'svn', 'http', 'svn+ssh']) {
  test(`over ${protocol}: lock, commit, unlock and break`, needs('svn'), async (t) => {
    const { ada, bo, member, held, repository } = await start(t, protocol);
    const tree = await treeOf(ada);
    bo.svn('lock', 'art/map.psd', '-m', 'a <b> & c');
    const comment = '--é notes.txt';
    const taken = await tree.lock([...ODD, 'art/map.psd', 'absent.psd'], { comment });
    assert.deepEqual(outcomes(taken), [...ODD.map(() => 'locked'), 'held', 'not-found']);
    assert.deepEqual(held(), {
      ...Object.fromEntries(ODD.map((path) => [`trunk/${path}`, 'ada'])),
      'trunk/art/map.psd': 'bo',
    });
    const [own, theirs] = [taken[0].lock, taken.at(-2).lock];
    assert.deepEqual([own.comment, own.mine, theirs.comment, theirs.mine], [comment, true, 'a <b> & c', false]);
    assert.ok(statSync(join(ada.folder, ODD[0])).mode & 0o200);
    edit(ada, ODD[0]);
    ada.svn('commit', '--no-unlock', '-m', 'Paint');

    // Over file://, the disk decides who may write, so the repository's own hooks stand in for it.
    const refuse = '#!/bin/sh\n[ "$3" != cy ]\n';
    for (const hook of protocol === 'file' ? ['hooks/pre-lock', 'hooks/pre-unlock'] : [])
      writeFileSync(join(repository, hook), refuse, { mode: 0o755 });
    const reader = await treeOf(member('cy'));
    const seen = await reader.list({});
    assert.deepEqual(brief(seen), brief([...ODD.map((path) => ({ ...own, path, mine: false })), theirs]));
    const refused = [...(await reader.lock(['art/hero.psd'], {})), ...(await reader.break([theirs], {}))];
    for (const { problem } of refused) assert.match(problem.message, protocol === 'file' ? /hook/ : /write access/);

    assert.deepEqual(outcomes(await tree.unlock([own, theirs], {})), ['unlocked', 'held']);
    assert.deepEqual(outcomes(await tree.break([theirs], {})), ['unlocked']);
    const rest = protocol === 'svn+ssh' ? taken.slice(3, 4) : taken.slice(1, ODD.length);
    const broken = await (
      await treeOf(bo)
    ).break(
      rest.map(({ lock }) => lock),
      {},
    );
    assert.deepEqual(
      outcomes(broken),
      rest.map(() => 'unlocked'),
    );
    assert.equal(Object.keys(held()).length, ODD.length - 1 - rest.length);
  });
}

test(
  'the command line tells of comments, lost locks, other working copies and outdated files',
  needs('svn'),
  async (t) => {
    const { ada, bo, member, held } = await start(t, 'svn');
    await expectCli(ada, ['lock', '-m', 'notes.txt', 'art/hero.psd', 'art/map.psd'], 0, /Locked art\/hero/);
    bo.svn('lock', '--force', 'art/hero.psd', '-m', 'line\nLocked \u202eall');
    bo.svn('unlock', '--force', 'art/map.psd');
    member('ada').svn('lock', 'notes.txt');
    edit(bo, 'deep/er/far.psd');
    bo.svn('commit', '-m', 'Paint', 'deep');

    const { files, lost } = await filesJson(ada);
    assert.deepEqual(
      files.map(({ system, path, mine, elsewhere, comment }) => [system, path, mine, elsewhere, comment]),
      [
        ['subversion', 'art/hero.psd', false, false, 'line\nLocked \u202eall'],
        ['subversion', 'notes.txt', false, true, null],
      ],
    );
    assert.deepEqual(
      lost.map(({ path, comment }) => `${path} ${comment}`),
      ['art/hero.psd notes.txt', 'art/map.psd notes.txt'],
    );
    const { stdout } = await expectCli(ada, ['files'], 0, /hero.psd was stolen: bo has it now\.\n.*map.psd was broken/);
    assert.match(stdout, /: "line Locked \uFFFDall"\nnotes.txt +ada \(you, in another work tree\)/);
    await expectCli(ada, ['unlock', 'notes.txt'], 1, /Unlock it there, or add --force/);
    await expectCli(ada, ['lock', 'deep/er/far.psd', 'art/map.psd'], 1, /far.psd: .*update first/);
    await expectCli(
      ada,
      ['unlock', '--yes', '--force', '--expect', lost[0].id, 'art/hero.psd'],
      1,
      /Left art\/hero.psd alone/,
    );
    assert.deepEqual(held(), { 'trunk/art/hero.psd': 'bo', 'trunk/art/map.psd': 'ada', 'trunk/notes.txt': 'ada' });
  },
);

test('a break compares each token just before it acts, and reads the result back', needs('svn'), async (t) => {
  const { ada, bo, held } = await start(t, 'file');
  bo.svn('lock', 'art/hero.psd', 'art/map.psd');
  const retake = (path) => `(cd ${bo.folder} && HOME=${bo.env.HOME} $real lock -q --force ${path})`;
  // While the first is broken, bo takes both anew.
  const script = `case "$*" in *unlock*) $real "$@" && ${retake('art/hero.psd art/map.psd')}; exit;; esac`;
  const tree = await treeOf(wrapped(ada, 'svn', script));
  assert.deepEqual(outcomes(await tree.break(await tree.list({}), {})), ['held', 'changed']);
  assert.deepEqual(held(), { 'trunk/art/hero.psd': 'bo', 'trunk/art/map.psd': 'bo' });
  const idle = await treeOf(wrapped(ada, 'svn', 'case "$*" in *unlock*) exit 0;; esac'));
  assert.deepEqual(outcomes(await idle.break(await idle.list({}), {})), ['protocol', 'protocol']);
});

test('new, deleted, switched, left-out and external files', needs('svn'), async (t) => {
  const { ada, bo, server, held } = await start(t, 'file');
  bo.svn('copy', '-m', 'Branch', '^/trunk', '^/branch');
  writeFiles(ada.folder, { 'mine.psd': '', 'added.psd': '', 'loose/one.psd': '' });
  ada.svn('propset', 'svn:externals', '^/branch/deep shared\n^/branch/notes.txt linked.txt', '.');
  ada.svn('update');
  ada.svn('update', '--set-depth', 'exclude', 'deep');
  ada.svn('switch', '^/branch/art', 'art');
  ada.svn('add', 'added.psd');
  ada.svn('changelist', 'work', 'art/hero.psd');
  writeFiles(bo.folder, { 'new.psd': '' });
  bo.svn('add', 'new.psd');
  bo.svn('lock', 'notes.txt', 'deep/er/far.psd');
  bo.svn('delete', 'notes.txt');
  bo.svn('commit', '--no-unlock', '-m', 'Change');
  bo.svn('lock', 'new.psd', 'art/map.psd');
  bo.svn('lock', `${server.url}/branch/art/map.psd`, `${server.url}/branch/deep/er/far.psd`);

  const tree = await treeOf(ada);
  const wanted = ['art/hero.psd', 'linked.txt', 'new.psd', 'deep/er/far.psd', 'mine.psd', 'added.psd', '../out'];
  assert.deepEqual(outcomes(await tree.lock(wanted, {})), [
    'locked',
    'locked',
    'held',
    'held',
    'not-found',
    'not-found',
    'outside-base',
  ]);
  for (const path of ['loose/one.psd', 'no/such.psd'])
    assert.deepEqual(outcomes(await tree.lock([path], {})), ['not-found']);
  const { files, lost } = await listOf(ada);
  assert.equal(lost, undefined);
  assert.deepEqual(brief(files), [
    'art/hero.psd ada true',
    'art/map.psd bo false',
    'linked.txt ada true',
    'new.psd bo false',
    'notes.txt bo false',
  ]);
  assert.deepEqual(brief((await listOf({ ...ada, folder: join(ada.folder, 'shared/er') })).files), [
    'er/far.psd bo false',
  ]);

  edit(ada, 'art/hero.psd');
  const some = ['mine.psd', 'no/such.psd', 'art/hero.psd', 'notes.txt', ...ODD];
  assert.deepEqual([...(await tree.lockable(some, {}))], ['art/hero.psd', ...ODD]);
  assert.deepEqual([...(await tree.unsharedWork(some, {}))], [['art/hero.psd', 'uncommitted']]);
  assert.equal((await tree.lockableBelow('art', {})).size, 7);
  assert.equal((await tree.lockableBelow('loose', {})).size, 0);

  const all = await tree.list({ also: ['deep/er/far.psd'] });
  assert.deepEqual(outcomes(await tree.break(all, {})), Array(6).fill('unlocked'));
  assert.deepEqual(held(), { 'trunk/art/map.psd': 'bo', 'branch/deep/er/far.psd': 'bo' });
});

test('a missing file never jams the working copy, and a file external shares its lock', needs('svn'), async (t) => {
  const { ada, bo, held } = await start(t, 'file', NAMES.slice(0, 4));
  ada.svn('propset', 'svn:externals', '^/trunk/notes.txt linked.txt', '.');
  ada.svn('update');
  ada.svn('lock', 'art/hero.psd', 'notes.txt');
  rmSync(join(ada.folder, 'art'), { recursive: true });
  bo.svn('delete', 'deep/er');
  bo.svn('commit', '-m', 'Drop');
  const tree = await treeOf(ada);
  assert.deepEqual(outcomes(await tree.lock(['art/map.psd', 'deep/er/far.psd'], {})), ['not-found', 'out-of-date']);
  assert.deepEqual(outcomes(await tree.unlock(await tree.list({}), {})), Array(3).fill('unlocked'));
  assert.deepEqual([held(), await listOf(ada)], [{}, { files: [], errors: [] }]);
  ada.svn('update');
});

test("what Windows' code page does to a name never reaches another file", needs('svn'), async (t) => {
  const { ada, held } = await start(t, 'file', ['art/a.psd', 'art/ā.psd', 'ārt/a.psd', '日/b.psd', 'c.psd']);
  // As svn.exe: a letter loses its accent, or becomes a ? that no path may have. Lines end as they do there.
  const script = `case "$*" in *日*) echo "svn: E020024: Error resolving case of '?'" >&2; exit 1;; esac
for word; do shift; set -- "$@" "$(printf %s "$word" | sed s/ā/a/)"; done
case "$*" in *--xml*) $real "$@" | sed 's/$/\\r/'; exit;; esac`;
  const tree = await treeOf(wrapped(ada, 'svn', script));
  const odd = ['art/ā.psd', 'ārt/a.psd', '日/b.psd'];
  const taken = await tree.lock([...odd, 'c.psd'], { comment: '日\r\nā\n*' });
  assert.deepEqual(outcomes(taken), ['not-found', 'not-found', 'not-found', 'locked']);
  assert.equal(taken[3].lock.comment, '日\nā\n*');
  assert.equal((await tree.lockableBelow('ārt', {})).size, 0);
  ada.svn('lock', 'art/a.psd', ...odd);
  for (const lock of (await tree.list({})).filter(({ path }) => odd.includes(path)))
    assert.deepEqual(outcomes(await tree.unlock([lock], {})), ['unlocked']);
  assert.deepEqual(held(), { 'trunk/art/a.psd': 'ada', 'trunk/c.psd': 'ada' });
});

test('a poll never runs TortoisePlink, which ignores -batch', async () => {
  const PATH = scratchFolder();
  const environment = { PATH, HOME: PATH, SVN_SSH: '"C:/Program Files/TortoiseSVN/bin/TortoisePlink.exe" -l ada' };
  const command = async (call) => (await quietTunnel('svn+ssh://host/game', environment, call)).environment.SVN_SSH;
  await assert.rejects(command({}), isHalted);
  writeFileSync(join(PATH, 'plink'), '', { mode: 0o755 });
  assert.equal(await command({}), 'plink -batch -l ada');
  assert.match(await command({ interactive: true }), /TortoisePlink.exe" -batch -l ada$/);
});

test('a commit that waits for its message is left alone', needs('svn'), async () => {
  const { env, checkout, pauseInEditor, run } = createSvn();
  const ada = { env, folder: checkout('tree') };
  const commit = await pauseInEditor(ada.folder);
  assert.deepEqual(await listOf(ada), { files: [], errors: [] });
  const [{ problem }] = await (await treeOf(ada)).lock(['art/hero.psd'], {});
  assert.equal(problem.code, 'lock-contention');
  assert.doesNotMatch(problem.message, /cleanup/);
  assert.match(run(['status'], ada.folder), /^ {2}L/m);
  await commit.kill();
});

test('many files take few commands', needs('svn'), async (t) => {
  const names = Array.from({ length: 230 }, (_, index) => `art/${index}.psd`);
  const { ada, held } = await start(t, 'file', names);
  const log = join(scratchFolder(), 'log');
  const tree = await treeOf(wrapped(ada, 'svn', `echo "$2" >>${log}`));
  const locks = (await tree.lock(names, {})).map(({ lock }) => lock);
  assert.equal(Object.keys(held()).length, names.length);
  assert.deepEqual(new Set(outcomes(await tree.unlock(locks, {}))), new Set(['unlocked']));
  assert.deepEqual(readFileSync(log, 'utf8').match(/.*lock/g), ['lock', 'lock', 'unlock', 'unlock']);
});

test('what cannot be read is an error with a next step', needs('svn'), async (t) => {
  const { ada, server } = await start(t, 'svn');
  const problem = async (member, options = {}) => (await listOf(member, options)).errors[0];

  const log = join(scratchFolder(), 'log');
  assert.equal((await problem(wrapped(ada, 'svn', `: >${log}`), { mayRun: () => false })).code, 'consent-required');
  assert.ok(!existsSync(log));
  const bare = scratchFolder();
  const { code, message } = await problem({ ...ada, env: { ...ada.env, PATH: bare } });
  assert.match(`${code} ${message}`, /^not-installed svn is not installed/);
  // Git is not needed.
  symlinkSync(findProgram('svn'), join(bare, 'svn'));
  assert.deepEqual(await listOf({ ...ada, env: { ...ada.env, PATH: bare } }), { files: [], errors: [] });

  process.kill(server.pid, 'SIGSTOP');
  assert.equal((await problem(ada, { network: () => ({ timeoutMs: 200 }) })).code, 'timeout');
  process.kill(server.pid, 'SIGCONT');

  for (const spoil of [
    () => saveLogin(ada.env.HOME, server.url, 'ada', 'wrong'),
    () => rmSync(join(ada.env.HOME, '.subversion'), { recursive: true }),
  ]) {
    spoil();
    const refusal = await problem(ada);
    assert.match(refusal.message, /no saved login .* let svn save your password/);
    assert.ok(isHalted(refusal));
  }
  await server.stop();
  assert.equal((await problem(ada)).code, 'unreachable');
});

test('a tunnel never asks for a password', needs('svn'), async (t) => {
  const [{ ada }, sshd] = await Promise.all([start(t, 'svn+ssh'), startSshd({ password: 'secret' })]);
  t.after(sshd.stop);
  const asked = join(scratchFolder(), 'asked');
  const askpass = join(scratchFolder(), 'askpass');
  writeFileSync(askpass, `#!/bin/sh\n: >${asked}\n`, { mode: 0o755 });
  const SVN_SSH = `ssh -F ${sshd.clientHome}/.ssh/config -p ${sshd.port} -o BatchMode=no`;
  const asking = {
    ...ada,
    env: { ...ada.env, SVN_SSH, SSH_ASKPASS: askpass, SSH_ASKPASS_REQUIRE: 'force', DISPLAY: ':0' },
  };
  for (const settings of ['[tunnels]\nssh = $SVN_SSH false\n', '']) {
    writeFiles(ada.env.HOME, { '.subversion/config': settings });
    const [problem] = (await listOf(asking)).errors;
    assert.match(problem.message, /tunnel .* closed.*Permission denied/);
    assert.ok(isHalted(problem));
  }
  assert.ok(!existsSync(asked));
  assert.doesNotMatch(sshd.output(), /Failed password/);
});
