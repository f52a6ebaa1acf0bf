// Working-copy locks that the real svn took.
import assert from 'node:assert/strict';
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, chmodSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { Lockkeeper } from '../../../src/core';
import { causesOfFailure, invocationsOf } from '../../../src/core/doors/locks';
import { waitUntilFree } from '../../../src/core/actions/waiting';
import { findHolderProcess } from '../../../src/core/locks/holder-process';
import { stopHolder } from '../../../src/core/locks/stop-holder';
import { runSvn } from '../../../src/core/subversion/svn';
import { findRoot } from '../../../src/core/subversion/working-copy';
import { elementsAt, parseXml } from '../../../src/core/subversion/file-locks/xml';
import { runCli } from '../../support/cli';
import { startPaused } from '../../support/hg';
import { createOrdinaryUser, isRoot } from '../../support/ordinary-user';
import { needs } from '../../support/programs';
import { scratchFolder, writeFiles } from '../../support/scratch';
import { createSvn } from '../../support/svn';

const SQL = 'import sqlite3, sys\nc = sqlite3.connect(".svn/wc.db", isolation_level=None)\n';

function setUp(files?) {
  const svn = createSvn(files);
  const tree = svn.checkout('my wörk@1');
  const keeper = new Lockkeeper({ environment: svn.env });
  async function locks(place = tree, by = keeper) {
    const { locks, errors } = await by.list([place]);
    assert.deepEqual(errors, []);
    return locks;
  }
  return {
    svn,
    tree,
    keeper,
    locks,
    verdicts: async () => (await locks()).map(({ kind, liveness, breakable }) => `${kind} ${liveness} ${breakable}`),
    crash: async (folder = tree, file?) => (await svn.pauseInEditor(folder, file)).kill(),
    sql: (script) => execFileSync('python3', ['-c', SQL + script], { cwd: tree }),
    /** Another program, which keeps the database open after these statements. */
    async opener(t, script = '', start = SQL) {
      const code = `${start}${script}\nprint("paused", flush=True)\nsys.stdin.read()`;
      const program = await startPaused('python3', ['-c', code], { cwd: tree, env: svn.env });
      t.after(program.kill);
      return program;
    },
  };
}

describe('Subversion working copies', needs('svn', 'python3', 'strace'), () => {
  test('any name stays a name, in any locale', async () => {
    const names = ['a@2x', '-r', 'é 日.txt', '@x', '^/z', 'e@'];
    const { svn, tree } = setUp(Object.fromEntries(names.map((name) => [name, '1'])));
    const programs = { environment: { ...svn.env, LC_ALL: 'C' }, mayRun: () => true };
    const info = parseXml((await runSvn(programs, ['info', '--xml'], { folder: tree, paths: names })).output);
    assert.deepEqual(
      elementsAt(info, 'entry').map(({ attributes }) => attributes.path),
      names,
    );
    assert.equal((await runSvn(programs, ['info'], { folder: svn.folder, paths: [''] })).failure.code, 'no-repository');
    assert.deepEqual([await findRoot(join(tree, 'no/such')), await findRoot(svn.folder)], [tree, undefined]);
  });

  test('a live commit is never cleaned up, even by force, and can be stopped', async (t) => {
    const { svn, tree, keeper, locks, verdicts } = setUp();
    const holder = await svn.pauseInEditor(tree);
    t.after(holder.kill);
    const [lock] = await locks();
    assert.deepEqual([lock.liveness, lock.localPid, lock.breakable], ['alive', holder.pid, false]);
    assert.match(lock.waitingFor, /^its editor/);
    await assert.rejects(keeper.breakLock(lock), { code: 'unsupported' });
    const forced = await runCli(['break', '--yes', '--force', tree], { env: svn.env });
    assert.deepEqual([forced.status, await verdicts()], [1, ['tree alive false']]);
    assert.equal((await waitUntilFree(keeper, tree, { waitMs: 1 })).outcome, 'timeout');

    assert.equal(await stopHolder(keeper, lock, await findHolderProcess(lock), { force: true }), 'ended');
    assert.equal((await waitUntilFree(keeper, tree, {})).outcome, 'stale');
    writeFileSync(join(tree, 'unversioned'), 'mine');
    assert.equal((await keeper.breakLock(lock)).outcome, 'broken');
    assert.deepEqual(
      ['notes.txt', 'unversioned'].map((name) => readFileSync(join(tree, name), 'utf8')),
      ['1\nchange\n', 'mine'],
    );
  });

  test('a lock that was taken anew is spared', async () => {
    const { svn, keeper, tree, locks, crash, verdicts } = setUp();
    await crash();
    const [first] = await locks();
    svn.run(['cleanup'], tree);
    await crash();
    assert.equal((await keeper.breakLock(first)).outcome, 'changed');
    assert.deepEqual(await verdicts(), ['tree dead true']);
  });

  test('locks on subfolders are one lock, and one live holder guards them all', async (t) => {
    const { svn, keeper, tree, locks, crash, verdicts } = setUp({ 'ärt/in/a': '1', 'code/in/a': '1' });
    await crash(join(tree, 'ärt/in'), 'a');
    const holder = await svn.pauseInEditor(join(tree, 'code/in'), 'a');
    t.after(holder.kill);
    assert.deepEqual(await verdicts(), ['tree alive false']);
    await holder.kill();
    const [lock] = await locks();
    assert.equal(lock.name, 'code, ärt');
    await keeper.breakLock(lock);
    assert.deepEqual(await locks(), []);
  });

  test('a killed update is finished, and what was edited since is kept', async () => {
    const { svn, keeper, tree, locks } = setUp({ 'two words': '1\n', other: '1\n' });
    const theirs = svn.checkout('theirs');
    appendFileSync(join(theirs, 'other'), 'new\n');
    svn.commit(theirs, 'two words');
    // Each of the two pristine copies takes two renames, and the next installs a file.
    const kill = ['-f', '-qq', '-o', '/dev/null', '-e', 'inject=?rename,?renameat,?renameat2:signal=KILL:when=5'];
    spawnSync('strace', [...kill, 'svn', 'update'], { cwd: tree, env: svn.env });
    assert.throws(() => svn.run(['update'], tree), /E155037/);
    writeFileSync(join(tree, 'two words'), 'my edit');
    const [lock] = await locks();
    assert.deepEqual([lock.liveness, lock.label], ['dead', 'unfinished-work lock']);
    const { advice } = await keeper.breakLock(lock);
    const kept = /your text is in (.*)\.$/.exec(advice)[1];
    assert.deepEqual([readdirSync(kept), readFileSync(join(kept, 'two words'), 'utf8')], [['two words'], 'my edit']);
    svn.run(['update'], tree);
    assert.equal(readFileSync(join(tree, 'other'), 'utf8'), '1\nnew\n');
  });

  test('a locale with an old character set is kept, since the names on the disk are in it', async () => {
    const PATH = scratchFolder();
    writeFileSync(join(PATH, 'svn'), '#!/bin/sh\necho "$LC_ALL"', { mode: 0o755 });
    const forced = async (LANG) => (await runSvn({ environment: { PATH, LANG }, mayRun: () => true }, [], {})).output;
    assert.deepEqual([await forced('de_DE@euro'), await forced('xx_YY.utf8')], ['\n', 'C.UTF-8\n']);
  });

  test('a file made in a folder whose removal was cut off is kept', async () => {
    const { svn, keeper, tree, locks } = setUp();
    const kill = ['-f', '-qq', '-o', '/dev/null', '-e', 'inject=?unlink,?unlinkat:signal=KILL:when=1'];
    spawnSync('strace', [...kill, 'svn', 'delete', 'art'], { cwd: tree, env: svn.env });
    writeFiles(tree, { 'art/in/new': 'mine' });
    const kept = /your text is in (.*)\.$/.exec((await keeper.breakLock((await locks())[0])).advice)[1];
    assert.equal(readFileSync(join(kept, 'art/in/new'), 'utf8'), 'mine');
  });

  test('queued work that svn cannot finish has a next step, which works', async () => {
    const { svn, keeper, tree, locks } = setUp();
    svn.run(['lock', 'notes.txt'], tree);
    rmSync(join(tree, 'notes.txt'));
    assert.throws(() => svn.run(['unlock', 'notes.txt'], tree), /E155009/);
    await assert.rejects(keeper.breakLock((await locks())[0]), /make that file if it is missing.*notes.txt/);
    writeFileSync(join(tree, 'notes.txt'), '');
    assert.equal((await keeper.breakLock((await locks())[0])).outcome, 'broken');
  });

  test("an external's lock is listed with its parent, and broken alone", async () => {
    const { svn, keeper, tree, locks, crash } = setUp();
    svn.run(['propset', 'svn:externals', '^/trunk/art lib/art', '.'], tree);
    svn.run(['update'], tree);
    const external = join(tree, 'lib/art');
    await crash(external, 'hero.psd');
    await crash();
    const [own, inner] = await locks();
    assert.deepEqual(
      (await locks(external)).map(({ url }) => url),
      [inner.url],
    );
    await keeper.breakLock(inner);
    assert.deepEqual(
      (await locks()).map(({ fingerprint }) => fingerprint),
      [own.fingerprint],
    );
  });

  test('a reader is no holder, and a program that may be writing stops a break', async (t) => {
    const { svn, tree, keeper, locks, crash, opener, verdicts } = setUp({ 'notes.txt': 'line\n'.repeat(100_000) });
    const older = await opener(t, 'c.execute("select * from wc_lock").fetchall()');
    await crash();
    const [lock] = await locks();
    assert.deepEqual([lock.liveness, lock.doubtedPid, lock.localPid], ['unknown', older.pid, undefined]);
    await assert.rejects(keeper.breakLock(lock), { code: 'unsupported' });
    await older.kill();

    await opener(t, '', 'import sys\nf = open(".svn/wc.db", "rb")');
    const paged = spawn('svn', ['cat', 'notes.txt'], { cwd: tree, env: svn.env });
    t.after(() => paged.kill('SIGKILL'));
    await once(paged.stdout, 'readable');
    assert.deepEqual(await verdicts(), ['tree dead true']);
  });

  test('a busy database is named, and cannot be broken', async (t) => {
    const { keeper, locks, opener, verdicts } = setUp();
    const writer = await opener(t, 'c.execute("begin exclusive")');
    const [lock] = await locks();
    assert.deepEqual([lock.kind, lock.liveness, lock.localPid], ['database', 'alive', writer.pid]);
    await assert.rejects(keeper.breakLock(lock), { code: 'unsupported' });
    await writer.kill();
    assert.deepEqual(await locks(), []);
    await opener(t, 'c.execute("begin")\nc.execute("select * from nodes").fetchall()');
    assert.deepEqual(await verdicts(), ['database unknown false']);
  });

  test('a transaction that was cut off hides no lock, and is not rolled back by looking', async (t) => {
    const { tree, keeper, locks, crash, opener } = setUp();
    await crash();
    const spill =
      'c.execute("insert into work_queue (work) values (zeroblob(900000))")\nc.execute("delete from work_queue")';
    await (
      await opener(
        t,
        `c.execute("pragma cache_size=1")\nc.execute("begin")\nc.execute("delete from wc_lock")\n${spill}`,
      )
    ).kill();
    const [lock] = await locks();
    assert.equal(lock.liveness, 'dead');
    assert.ok(statSync(join(tree, '.svn/wc.db-journal')).size > 0);
    await keeper.breakLock(lock);
    assert.deepEqual(await locks(), []);
  });

  test('rows are read from many pages, and from pages that overflow', async () => {
    const { locks, sql } = setUp();
    const insert = `c.executemany("insert into wc_lock values (1, ?, -1)", [("a" * 9000,)] + [(f"b{n}",) for n in range(1000, 3000)])`;
    sql(`c.execute("pragma page_size=512")\nc.execute("vacuum")\nc.execute("begin")\n${insert}\nc.execute("commit")`);
    assert.equal((await locks())[0].name, `${'a'.repeat(9000)}, b1000, b1001 and 1998 more`);
  });

  test('what cannot be read is never "no locks"', async () => {
    const { tree, keeper, sql } = setUp();
    const database = join(tree, '.svn/wc.db');
    const sound = readFileSync(database);
    const codes = async (options = {}) => (await keeper.list([tree], options)).errors.map(({ code }) => code);
    assert.equal((await keeper.maintenance.check(tree, {})).ok, true);
    sql('c.execute("pragma user_version=99")');
    assert.deepEqual(await codes(), ['unknown-format']);
    for (const bytes of [
      '',
      sound.subarray(0, 5000),
      Buffer.from(sound).fill(0, 4096),
      Buffer.from(sound).fill(255, 100),
    ]) {
      writeFileSync(database, bytes);
      assert.equal((await codes()).length, 1);
    }
    assert.equal((await keeper.maintenance.check(tree, {})).ok, false);
    rmSync(database);
    assert.deepEqual(await codes(), ['damaged']);
    writeFiles(tree, { '.svn/entries': '10\n', 'art/.svn/entries': '10\n' });
    assert.deepEqual(await codes({ recursive: true }), ['unknown-format']);
  });

  test('without svn, or without trust, a lock is shown and says why it stays', async () => {
    const { svn, tree, locks, crash } = setUp();
    const without = new Lockkeeper({ environment: { ...svn.env, PATH: scratchFolder() } });
    assert.match((await without.list([tree])).errors[0].message, /svn is not installed/);
    await crash();
    const untrusted = new Lockkeeper({ environment: svn.env, mayRun: () => false });
    for (const [keeper, why] of [
      [without, /svn is not installed/],
      [untrusted, /not trusted/],
    ] as const) {
      const [lock] = await locks(tree, keeper);
      assert.match(lock.unbreakableReason, why);
      await assert.rejects(keeper.breakLock(lock), why);
    }
    const [lock] = await locks();
    svn.run(['cleanup'], tree);
    assert.deepEqual(await without.locksAt(lock.url), { locks: [], errors: [] });
  });

  test("another account's commit is not called dead, nor cleaned up", { skip: !isRoot && 'needs root' }, async (t) => {
    const { svn, tree, verdicts, keeper, locks, crash } = setUp();
    const user = createOrdinaryUser();
    chmodSync(svn.folder, 0o755);
    user.give(tree);
    const holder = await svn.pauseInEditor(tree);
    t.after(holder.kill);
    const output = await user.run(
      tree,
      ['sh', '-c', '"$@"; true', 'sh', ...user.cli, 'break', '--yes', '--force', '--json'].concat('.'),
    );
    const [{ liveness, outcome }] = JSON.parse(output).locks;
    assert.deepEqual([liveness, outcome, await verdicts()], ['unknown', 'kept', ['tree alive false']]);

    // Root's break leaves nothing that the owner cannot write to, and works where only root can go.
    await holder.kill();
    await keeper.breakLock((await locks())[0]);
    assert.equal(statSync(join(tree, '.svn/tmp')).uid, statSync(tree).uid);
    await crash();
    chmodSync(svn.folder, 0o700);
    assert.equal((await keeper.breakLock((await locks())[0])).outcome, 'broken');

    const roots = svn.checkout('roots');
    chmodSync(svn.folder, 0o755);
    await crash(roots);
    const [lock] = JSON.parse(await user.run(roots, [...user.cli, 'list', '--json'])).locks;
    assert.equal(lock.breakable, false);
  });

  test('a failing svn is told of the lock only if that can have stopped it', async () => {
    const { svn, keeper, tree, crash } = setUp();
    await crash();
    const cases = [
      [tree, 'svn up', 1],
      [svn.folder, "svn --username ada commit -m art 'my wörk@1@'", 1],
      [tree, 'svn status --bad', 0],
      [tree, 'svn comit', 0],
      [tree, 'svn rm -m gone ^/none', 0],
    ] as const;
    for (const [cwd, line, wanted] of cases) {
      assert.equal(spawnSync('sh', ['-c', line], { cwd, env: svn.env }).status, 1);
      const causes = [];
      for await (const cause of causesOfFailure(keeper, invocationsOf(keeper.scanner, line, cwd), 1, {}))
        causes.push(cause);
      assert.deepEqual(
        causes.map(({ locks }) => locks?.length),
        wanted ? [1] : [],
        line,
      );
    }
  });
});
