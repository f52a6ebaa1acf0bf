/** The built command line on Windows Node, with repositories that the Linux programs made. */
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { createBrz, plantLock } from '../support/brz';
import { createGit } from '../support/git';
import { createHg } from '../support/hg';
import { scratchFolder, writeFiles } from '../support/scratch';
import { needsWine, startWine } from '../support/wine';

const SHORT_PATH = `
  const kernel = require('C:/lockkeeper/vendor/koffi-win32_x64.node').load('kernel32.dll');
  const into = Buffer.alloc(520);
  into.toString('utf16le', 0, 2 * kernel.func('int GetShortPathNameW(str16, void *, int)')(process.argv[1], into, 260))`;

describe('paths under Wine', needsWine(), () => {
  const wine = startWine();
  const [git, brz] = [createGit(), createBrz()];
  const lockIndex = (tree) => join(writeFiles(tree, { '.git/index.lock': '' }), '.git/index.lock');

  async function succeed(args, options) {
    const { status, stdout, stderr } = await wine.lockkeeper(args, options);
    assert.equal(status, 0, stdout + stderr);
    return stdout;
  }

  async function listed(...args) {
    const { locks, errors } = JSON.parse(await succeed(['list', '--json', ...args]));
    assert.deepEqual(errors, []);
    return locks.map(({ url }) => url);
  }

  test("breaking a drive's root leaves the repository in the current directory alone", async () => {
    const [root, nested] = [wine.map('s:', git.init('drive')), git.init('drive/nested')];
    const [outer, inner] = [lockIndex(root), lockIndex(nested)];
    assert.match(await succeed(['break', '--yes', 'S:\\'], { cwd: nested }), /S:\\\.git\\index\.lock/);
    assert.deepEqual([outer, inner].map(fs.existsSync), [false, true]);
    lockIndex(root);
    await succeed(['break', '--yes', '..'], { cwd: nested });
    assert.deepEqual([outer, inner].map(fs.existsSync), [false, true]);
  });

  test('a place has one name, and a lock in another letter case means only that lock', async () => {
    const tree = join(wine.map('t:', scratchFolder()), 'My Repo é 5% #1');
    fs.renameSync(git.init('odd'), tree);
    const lock = lockIndex(tree);
    writeFiles(tree, { '.git/HEAD.lock': '' });
    const url = 'file:///T:/My%20Repo%20%C3%A9%205%25%20%231';
    assert.deepEqual(await listed('t:/my repo É 5% #1', '\\\\?\\T:\\MY REPO é 5% #1\\', url), [
      `${url}/.git/HEAD.lock`,
      `${url}/.git/index.lock`,
    ]);
    await succeed(['break', '--yes', 't:\\MY REPO é 5% #1\\.GIT\\INDEX.LOCK']);
    assert.deepEqual([lock, join(tree, '.git/HEAD.lock')].map(fs.existsSync), [false, true]);
  });

  test('a lock under its 8.3 name means only that lock, and "ss" is not "ß"', async () => {
    const folder = wine.map('w:', scratchFolder());
    const [sharp, plain] = ['Maße', 'Masse', 'Passe', 'Paße'].map((name) => {
      fs.renameSync(git.init(name), join(folder, name));
      return lockIndex(writeFiles(join(folder, name), { '.git/HEAD.lock': '' }));
    });
    const short = (await wine.node(['-p', SHORT_PATH, 'W:\\masse\\.git\\index.lock'])).stdout.trim();
    assert.doesNotMatch(short, /\.git|\.lock/i);
    await succeed(['break', '--yes', short]);
    assert.deepEqual([plain, join(plain, '../HEAD.lock'), sharp].map(fs.existsSync), [false, true, true]);
    assert.match(await succeed(['break', '--yes', 'W:\\paße\\.git\\HEAD.lock']), /Broke W:\\Paße\\/);
  });

  test("a repository at a share's root is listed and broken", async () => {
    const lock = lockIndex(wine.map('unc/files/team', git.init('team')));
    assert.deepEqual(await listed('\\\\FILES\\Team', '\\\\?\\UNC\\files\\team\\', 'file://files/team'), [
      'file://files/team/.git/index.lock',
    ]);
    assert.match(await succeed(['break', '--yes', '//files/team/']), /\\\\files\\team\\\.git\\index\.lock/);
    assert.equal(fs.existsSync(lock), false);
  });

  test("a linked work tree made inside WSL is read through either of WSL's names", async () => {
    git.init('main');
    git.run('main', 'worktree', 'add', '../linked');
    const lock = git.path('main/.git/worktrees/linked/index.lock');
    fs.writeFileSync(lock, '');
    for (const host of ['wsl$', 'wsl.localhost']) wine.map(`unc/${host}/ubuntu`, '/');
    const inWsl = (host) => `\\\\${host}\\Ubuntu${git.path('linked').replaceAll('/', '\\')}`;
    assert.deepEqual(await listed(inWsl('wsl.localhost')), [`file://wsl.localhost/ubuntu${lock}`]);
    await succeed(['break', '--yes', inWsl('wsl$')]);
    assert.equal(fs.existsSync(lock), false);
  });

  test('a search from a root finds the locks of Bazaar, of a linked work tree and of a Mercurial share', async () => {
    const folder = wine.map('u:', brz.folder);
    await Promise.all([brz.init('locked'), brz.init('quiet')]);
    plantLock(join(folder, 'locked/.bzr/branch/lock'));
    const hg = createHg(folder);
    await hg.init('source');
    await hg.run(['share', 'source', 'share']);
    git.init('trunk');
    git.run('trunk', 'worktree', 'add', join(folder, 'linked'));
    fs.renameSync(git.path('trunk'), join(folder, 'trunk'));
    // These two paths are as the Windows programs write them.
    writeFiles(folder, {
      'share/.hg/sharedpath': 'u:\\Source\\.hg',
      'linked/.git': 'gitdir: U:/trunk/.git/worktrees/linked\n',
      'trunk/.git/worktrees/linked/gitdir': 'U:/linked/.git\n',
      'trunk/.git/worktrees/linked/index.lock': '',
      'source/.hg/store/lock': 'box9:4242',
    });
    assert.deepEqual(await listed('--recursive', 'u:\\'), [
      'file:///U:/locked/.bzr/branch/lock',
      'file:///U:/source/.hg/store/lock',
      'file:///U:/trunk/.git/worktrees/linked/index.lock',
    ]);
    for (const place of ['U:\\LOCKED', 'U:\\share', 'U:\\linked']) await succeed(['break', '--yes', place]);
    assert.deepEqual(await listed('--recursive', 'U:/'), []);
  });

  test('a search enters folders that are reparse points and no links, as those of OneDrive are', async () => {
    const [folder, tree] = [wine.map('o:', scratchFolder()), git.init('synced')];
    // Wine shows a Unix link to a folder in just that way.
    fs.symlinkSync(tree, join(folder, 'synced'));
    fs.symlinkSync(writeFiles(scratchFolder(), { 'one.lock': '' }), join(tree, '.git/refs/heads/topic'));
    const urls = await listed('--recursive', 'O:\\');
    assert.match(urls.join(), /^[^,]*synced\/\.git\/refs\/heads\/topic\/one\.lock$/);
  });

  test('a lock is broken on FAT, where a longer name changes the id of a file', async () => {
    const lock = lockIndex(wine.map('f:', git.init('stick')));
    fs.utimesSync(lock, 1.7e9, 1.7e9);
    writeFiles(wine.driveC, {
      'fat.js': `const fs = require('fs');
        const moved = (path, stats) => stats && Object.assign(stats, { ino: stats.ino + /broken/.test(path) });
        const { lstat, lstatSync } = fs;
        fs.lstatSync = (path, options) => moved(path, lstatSync(path, options));
        fs.lstat = (path, done) => lstat(path, (error, stats) => done(error, moved(path, stats)));`,
    });
    await succeed(['break', '--yes', 'F:\\'], { env: { NODE_OPTIONS: '--require C:/fat.js' } });
    assert.equal(fs.existsSync(lock), false);
  });

  test('errors show paths as Windows writes them', async () => {
    writeFiles(wine.driveC, { 'damaged/.hg/sharedpath/': '', 'damaged/.hg/requires': 'shared\nstore\n' });
    const { status, stderr } = await wine.lockkeeper(['list', 'c:/missing', 'c:/damaged', 'file:///home']);
    assert.notEqual(status, 0);
    assert.match(stderr, /C:\\missing does not exist/);
    assert.match(stderr, /C:\\damaged\\\.hg\\sharedpath /);
    assert.match(stderr, /names no drive or share/);
    assert.doesNotMatch(stderr, /\/C:/);
  });

  test('hold runs a batch file found by PATHEXT, with its arguments and its status', async () => {
    const tree = wine.map('v:', await createBrz().init('held'));
    writeFiles(wine.driveC, {
      'my tools/backup.cmd': '@C:\\node\\node.exe C:\\report.js %*\r\n@exit /b 7\r\n',
      'report.js': `console.log(JSON.stringify([require('fs').existsSync('V:/.bzr/branch/lock/held'), ...process.argv.slice(2)]))`,
    });
    // No "%": Wine's cmd.exe expands it despite the escape that cross-spawn writes for Windows' own.
    const words = ['two words', 'a&b', 'x|y>z', '(é)', 'say "hi" & x', 'a^b', '', 'end\\'];
    const env = { WINEPATH: 'C:\\my tools' };
    const { status, stdout, stderr } = await wine.lockkeeper(['hold', 'v:\\', '--', 'backup', ...words], { env });
    assert.equal(status, 7, stdout + stderr);
    assert.deepEqual(JSON.parse(stdout), [true, ...words]);

    const missing = await wine.lockkeeper(['hold', 'V:\\', '--', 'no-such-program']);
    // Wine's cmd.exe ends with 9009 for a missing command. Windows' own ends with 1, as Node does in its place.
    assert.equal(missing.status, 9009 % 256, missing.stderr);
    const asOnWindows = 'process.env.ComSpec = process.execPath';
    writeFiles(wine.driveC, { 'shell.js': asOnWindows });
    const named = await wine.node([
      '-r',
      'C:\\shell.js',
      'C:\\lockkeeper\\cli.js',
      'hold',
      'V:\\',
      '--',
      'no-such-program',
    ]);
    assert.equal(named.status, 127, named.stderr);
    assert.match(named.stderr, /"no-such-program" was not found/);
    const twoLines = await wine.lockkeeper(['hold', 'V:\\', '--', 'C:\\my tools\\backup.cmd', 'a\nb']);
    assert.equal(twoLines.status, 126, twoLines.stderr);
    assert.match(twoLines.stderr, /line breaks/);
    assert.equal(fs.existsSync(join(tree, '.bzr/branch/lock/held')), false);
  });
});
