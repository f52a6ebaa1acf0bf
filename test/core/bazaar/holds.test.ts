// What a hold keeps real Breezy from doing, and what it leaves it free to do.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join, relative } from 'node:path';
import { before, describe, test } from 'node:test';
import { Lockkeeper } from '../../../src/core';
import { createBrz, plantLock, refusedSteps } from '../../support/brz';
import { needs } from '../../support/programs';
import { scratchFolder } from '../../support/scratch';

const DIRSTATE = '.bzr/checkout/dirstate';

describe('holds', needs('brz'), () => {
  const brz = createBrz();
  const keeper = new Lockkeeper({ environment: brz.env });
  const template = join(brz.folder, 'all');
  before(() =>
    brz.script(`
from breezy.commands import run_bzr, install_bzr_command_hooks, _register_builtin_commands
import os
_register_builtin_commands(); install_bzr_command_hooks()
os.mkdir("all"); os.chdir("all")
for step in ["init t", "commit --unchanged -m 1 t", "init-shared-repo s", "init s/trunk", "commit --unchanged -m 1 s/trunk",
    "init --create-prefix s/team/one", "branch --standalone s/trunk s/own", "init-shared-repo s/inner", "init s/inner/b",
    "init s/colo", "checkout --lightweight t s/light", "checkout t bound"]:
  run_bzr(step.split() + ["-q"])
controldir.ControlDir.open("s/colo").create_branch("a/b")`),
  );

  function setUp() {
    const top = scratchFolder();
    fs.cpSync(template, top, { recursive: true });
    const at = (...names) => join(top, ...names);
    const short = (url) => relative(top, new URL(url).pathname).replace('/.bzr', '').replace('/lock', '');
    const onDisk = () => fs.readdirSync(top, { recursive: true }).filter((path) => /lock\/./.test(path));
    return { at, short, onDisk };
  }

  /** The pids that the kernel lists for a file. */
  function lockersOf(path) {
    const lines = fs.readFileSync('/proc/locks', 'utf8').split('\n');
    return lines.filter((line) => line.includes(`:${fs.statSync(path).ino} `)).map((line) => +line.split(/ +/)[4]);
  }

  test('every writer is kept out of a tree, and readers are not', async () => {
    const { at } = setUp();
    const steps = ['commit --unchanged -m x', 'uncommit --force', 'tag v1', 'add', 'push --overwrite -d ../s/trunk .'];
    const hold = await keeper.hold(at('t'));
    assert.deepEqual(hold.warnings, []);
    assert.deepEqual(await refusedSteps(brz, at('t'), [...steps, 'status', 'log', 'diff']), steps);
    await hold.release();
    assert.deepEqual(await refusedSteps(brz, at('t'), steps), []);
  });

  test('Breezy cannot save the dirstate, even after our own reads by every path', async () => {
    const { at } = setUp();
    const save = `tree = workingtree.WorkingTree.open(sys.argv[1])
with tree.lock_read():
  state = tree.current_dirstate(); state._read_dirblocks_if_needed(); state._mark_modified(); state.save()`;
    const dirstate = at('t', DIRSTATE);
    fs.utimesSync(dirstate, 1000, 1000);
    fs.symlinkSync(dirstate, at('alias'));
    const inFlight = fs.openSync(dirstate, 'r');
    const hold = await keeper.hold(at('t'));
    fs.closeSync(inFlight);
    fs.readFileSync(at('alias'));
    await keeper.maintenance.check(at('t'));
    await brz.script(save, at('t'));
    assert.equal(fs.statSync(dirstate).mtimeMs, 1e6);

    const { url, fingerprint, holder, liveness } = (await keeper.list([at('t')])).locks.find(
      ({ kind }) => kind === 'dirstate',
    );
    assert.deepEqual([holder.pid, liveness, hold.held().at(-1)], [process.pid, 'alive', { url, fingerprint }]);
    await assert.rejects(keeper.hold(at('t')), { code: 'lock-contention' });
    assert.equal(lockersOf(dirstate).length, 1);
    await hold.release();
    await brz.script(save, at('t'));
    assert.notEqual(fs.statSync(dirstate).mtimeMs, 1e6);
  });

  test('an exclusive hold keeps readers out too, but not our own check', async () => {
    const { at } = setUp();
    const hold = await keeper.hold(at('t'), { exclusive: true });
    const { findings } = await keeper.maintenance.check(at('t'));
    assert.deepEqual(
      findings.filter(({ code }) => /dirstate/.test(code)),
      [],
    );
    assert.deepEqual(await refusedSteps(brz, at('t'), ['status']), ['status']);
    await hold.release();
  });

  test('a running reader is named and waited for, with nothing held meanwhile', async (t) => {
    const { at, onDisk } = setUp();
    const reader = await brz.hold('read', at('t'));
    t.after(reader.kill);
    await assert.rejects(keeper.hold(at('t')), { code: 'lock-contention', message: RegExp(`dirstate.*${reader.pid}`) });
    assert.deepEqual([onDisk(), lockersOf(at('t', DIRSTATE))], [[], [reader.pid]]);

    const stop = new AbortController();
    const waiting = keeper.hold(at('t'), { waitMs: 60_000, signal: stop.signal, onWait: () => stop.abort() });
    await assert.rejects(waiting, { code: 'cancelled' });
    const seen = [];
    const onWait = (_url, { pid }) => (seen.push(pid, onDisk()), reader.release());
    const hold = await keeper.hold(at('t'), { waitMs: 60_000, onWait });
    assert.deepEqual([seen, hold.held().length], [[reader.pid, []], 4]);
    await hold.release();
  });

  test('a lock that is lost, or cannot be had, is told', async () => {
    const { at, onDisk } = setUp();
    let onLost;
    const lost = new Promise((resolve) => (onLost = resolve));
    const hold = await keeper.hold(at('t'), { onLost });
    const [locker] = lockersOf(at('t', DIRSTATE));
    // The kernel lists -1 for some kinds of lock, and to kill() that means every process.
    assert.match(fs.readFileSync(`/proc/${locker}/status`, 'utf8'), new RegExp(`^PPid:\\s${process.pid}$`, 'm'));
    const keepAlive = setInterval(() => undefined, 1000);
    process.kill(locker, 'SIGKILL');
    assert.match(await lost.finally(() => clearInterval(keepAlive)), /dirstate was ended/);
    await assert.rejects(hold.release(), { code: 'lock-broken' });
    assert.deepEqual(onDisk(), []);

    fs.rmSync(at('t', DIRSTATE));
    const without = await keeper.hold(at('t'));
    assert.match(without.warnings.join(), /dirstate is missing/);
    assert.equal(fs.existsSync(at('t', DIRSTATE)), false);
    await without.release();
  });

  const SHARED = ['s/repository', 's/colo/branch', 's/colo/branches/a/b', 's/team/one/branch', 's/trunk/branch'];

  test('a shared repository has all its branches, and one branch has no sibling', async () => {
    const { at, short } = setUp();
    const hold = await keeper.hold(at('s'));
    assert.deepEqual(hold.urls.map(short), SHARED);
    const steps = ['uncommit --force trunk', 'tag -d trunk v1'];
    assert.deepEqual(await refusedSteps(brz, at('s'), [...steps, 'tag -d own v1']), steps);
    await hold.release();
    const one = await keeper.hold(at('s/trunk'));
    assert.deepEqual(one.urls.map(short), ['s/repository', 's/trunk/branch', 's/trunk/checkout']);
    await one.release();
  });

  test('a branch that is made while the locks are taken is held too', async (t) => {
    const { at, short } = setUp();
    const subscription = keeper.onLockEvent(() => {
      if (!fs.existsSync(at('s/new'))) fs.cpSync(at('s/inner/b'), at('s/new'), { recursive: true });
    });
    t.after(() => subscription.dispose());
    const hold = await keeper.hold(at('s'));
    assert.ok(hold.held().some(({ url }) => short(url) === 's/new/branch'));
    await hold.release();
  });

  test('a refusal or a cancellation gives back all that was taken', async (t) => {
    const { at, onDisk } = setUp();
    plantLock(at('s/team/one/.bzr/branch/lock'));
    await assert.rejects(keeper.hold(at('s'), { tolerateDamage: true }), { code: 'lock-contention' });
    fs.rmSync(at('s/team/one/.bzr/branch/lock/held'), { recursive: true });
    assert.deepEqual(onDisk(), []);
    const stop = new AbortController();
    const subscription = keeper.onLockEvent(({ url }) => url.includes('/checkout/') && stop.abort());
    t.after(() => subscription.dispose());
    await assert.rejects(keeper.hold(at('t'), { signal: stop.signal }), { code: 'cancelled' });
    assert.deepEqual(onDisk(), []);
  });

  test('a master is held only on request, and last', async () => {
    const { at, short, onDisk } = setUp();
    fs.writeFileSync(at('bound/.bzr/branch/branch.conf'), `bound = True\nbound_location = file://${at('t')}/\n`);
    const own = ['bound/repository', 'bound/branch', 'bound/checkout'];
    const alone = await keeper.hold(at('bound'));
    assert.deepEqual([alone.urls.map(short), alone.master], [own, undefined]);
    await alone.release();
    const hold = await keeper.hold(at('bound'), { master: true });
    assert.deepEqual([hold.urls.map(short), short(hold.master)], [[...own, 't/repository', 't/branch'], 't']);
    assert.deepEqual(await refusedSteps(brz, at('t'), ['tag v1']), ['tag v1']);
    await hold.release();

    plantLock(at('t/.bzr/branch/lock'));
    await assert.rejects(keeper.hold(at('bound'), { master: true }), { code: 'lock-contention' });
    assert.deepEqual(
      [onDisk().filter((path) => !path.startsWith('t/.bzr/branch')), lockersOf(at('bound', DIRSTATE))],
      [[], []],
    );
    fs.writeFileSync(at('bound/.bzr/branch/branch.conf'), 'bound = True\nbound_location = sftp://127.0.0.1:1/t\n');
    await assert.rejects(keeper.hold(at('bound'), { master: true, mayContact: () => false }), {
      code: 'consent-required',
    });
  });

  test('a damaged place is held on request', async () => {
    const { at, short } = setUp();
    const zeroed = ['branch-format', 'branch/format', 'branch/branch.conf', 'checkout/dirstate'].map(
      (name) => `t/.bzr/${name}`,
    );
    for (const file of [...zeroed, 's/.bzr/repository/format', 's/colo/.bzr/branch-list', 's/trunk/.bzr/branch-format'])
      fs.writeFileSync(at(file), Buffer.alloc(40));
    fs.rmdirSync(at('t/.bzr/branch/lock'));
    for (const [place, expected] of [
      ['t', ['t/repository', 't/branch', 't/checkout']],
      ['s', SHARED],
    ]) {
      await assert.rejects(keeper.hold(at(place)));
      const hold = await keeper.hold(at(place), { tolerateDamage: true });
      assert.deepEqual(hold.urls.map(short), expected);
      await hold.release();
    }
  });
});
