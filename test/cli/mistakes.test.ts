// A slip of the hand breaks no other lock, gives no "No locks", and shows no password.
import assert from 'node:assert/strict';
import { cpSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { createBrz, plantLock } from '../support/brz';
import { cliPath, listJson, runCli, startProgram } from '../support/cli';
import { createGit } from '../support/git';
import { needs } from '../support/programs';
import { writeFiles } from '../support/scratch';
import { startSshd } from '../support/servers/sshd';

describe('mistakes', needs('brz', 'git', 'ssh'), () => {
  let sshd, brz, git;
  const overSftp = (path) => sshd.url('sftp', path);
  const urlsAt = async (...places) => (await listJson(places, brz)).locks.map(({ url }) => url);
  const inShared = (path) => join(brz.folder, 'shared', path);
  before(async () => {
    sshd = await startSshd();
    [brz, git] = [createBrz(sshd.env), createGit()];
    await brz.run(['init-shared-repo', '--no-trees', 'shared']);
    await brz.init('shared/trunk');
    for (const lock of ['.bzr/repository/lock', 'trunk/.bzr/branch/lock']) plantLock(inShared(lock));
    git.init('a');
    git.run('a', 'worktree', 'add', '../linked');
    for (const path of ['index.lock', 'worktrees/linked/index.lock', 'foo.lock']) {
      writeFiles(git.path('a/.git'), { [path]: '' });
      utimesSync(git.path('a/.git', path), 1700000000, 1700000000);
    }
  });
  after(() => sshd.stop());

  test("a near miss of one lock's path breaks nothing", async () => {
    const misses = [
      ...['trnuk/.bzr/branch/lock', 'trunk/.bzr/branch/lok', 'trunk/.bzt/branch/lock', 'trnuk'].map(inShared),
      ...['a/.git/indx.lock', 'a/.git/foo.lock', 'a/.gti/index.lock', 'a/.git/refs'].map((path) => git.path(path)),
    ];
    for (const target of [...misses, ...misses.map(overSftp)]) {
      const { status, stderr } = await runCli(['break', '--yes', '--force', target], brz);
      assert.equal(status, 1, target);
      assert.match(stderr, /is not a lock|does not exist/);
    }
    assert.equal((await urlsAt(inShared('trunk'), git.path('a'))).length, 4);
  });

  test("a path inside a lock means that lock, and a submodule's or work tree's git directory is a location", async () => {
    const shown = async (target) => (await runCli(['break', target], brz)).stdout.match(/^\w+ \w+ lock/gm);
    for (const inside of ['held', 'held/info'])
      assert.deepEqual(await shown(inShared(`trunk/.bzr/branch/lock/${inside}`)), ['bazaar branch lock']);
    assert.equal((await shown(git.path('a/.git/worktrees/linked'))).length, 2);
  });

  test("a branch that is not on the server is an error, but a file of a branch's history is not", async () => {
    const mistyped = overSftp(inShared('trnuk'));
    for (const args of [
      ['list', mistyped],
      ['check', mistyped],
      ['hold', mistyped, '--', 'true'],
    ]) {
      const { status, stderr } = await runCli(args, brz);
      assert.equal(status, 1);
      assert.match(stderr, /trnuk does not exist/);
    }
    assert.equal((await urlsAt(overSftp(inShared('trunk/src/main.c')))).length, 2);
  });

  test('on a server, locks of one name, content and second have their own fingerprints', async () => {
    const tree = await brz.init('empty-info');
    for (const part of ['branch', 'checkout']) {
      plantLock(join(tree, '.bzr', part, 'lock'), '');
      utimesSync(join(tree, '.bzr', part, 'lock/held'), 1700000000, 1700000000);
    }
    const { locks } = await listJson([tree, git.path('a')].map(overSftp), brz);
    assert.equal(new Set(locks.map(({ fingerprint }) => fingerprint)).size, 4);
  });

  test('--expect refuses a fingerprint that a copy of the lock shares', async () => {
    const tree = await brz.init('copied');
    plantLock(join(tree, '.bzr/branch/lock'));
    cpSync(join(tree, '.bzr/branch/lock'), join(tree, '.bzr/checkout/lock'), { recursive: true });
    const [{ fingerprint }] = (await listJson([tree], brz)).locks;
    const { status, stderr } = await runCli(['break', '--yes', '--expect', fingerprint, tree], brz);
    assert.deepEqual([status, (await urlsAt(tree)).length], [1, 2]);
    assert.match(stderr, /Name one by its URL/);
  });

  test('a mistyped URL, or one for a section name, shows no password', async () => {
    const login = 'bo:MARKER@127.0.0.1/x';
    for (const url of [`ftp:/${login}`, `ftp//${login}`, login, `<ftp://${login}>`, 'ftp://bo:MARKER/x']) {
      for (const args of [['list', '--json'], ['break'], ['check', '--json']]) {
        const { status, stdout, stderr } = await runCli([...args, url], brz);
        assert.equal(status, 1);
        assert.doesNotMatch(stdout + stderr, /MARKER/);
      }
    }
    const bound = await brz.init('bound');
    for (const master of [`ftp:/${login}`, login, 'ftp://bo:a@127.0.0.1/MARKER@127.0.0.1/x']) {
      writeFiles(bound, { '.bzr/branch/branch.conf': `bound = True\nbound_location = ${master}\n` });
      const listing = await listJson([bound], brz);
      assert.deepEqual(
        listing.errors.map(({ code }) => code),
        ['bad-location'],
      );
      assert.doesNotMatch(JSON.stringify(listing), /MARKER/);
    }
    writeFiles(brz.env.HOME, { '.config/breezy/authentication.conf': `[ftp://${login}]\nuser=bo\n` });
    const { stdout } = await runCli(['credentials', '--json', 'ftp://127.0.0.1/x'], brz);
    assert.equal(JSON.parse(stdout).section, 'ftp://bo@127.0.0.1/x');
    assert.doesNotMatch(stdout, /MARKER/);
    assert.deepEqual((await listJson([git.init('bo:x@y')], brz)).errors, []);
  });

  test('a full disk, a deleted directory and a Git repository to repair are each named as the cause', async () => {
    const scripts = {
      '"$@" list --json >/dev/full': /output could not be written/,
      'mkdir gone; cd gone; rmdir ../gone; "$@" list': /current directory no longer exists/,
      '"$@" repair --yes a': /not in a Bazaar tree/,
    };
    for (const [script, cause] of Object.entries(scripts)) {
      const { status, stderr } = await startProgram('sh', ['-c', script, 'sh', process.execPath, cliPath], git).result;
      assert.equal(status, 1);
      assert.match(stderr, cause);
    }
  });
});
