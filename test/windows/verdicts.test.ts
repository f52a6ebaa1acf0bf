// The built command line under Wine. Git for Windows is not to be had, so Node stands in for each holder.
import { buildSync } from 'esbuild';
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as delay } from 'node:timers/promises';
import { wineEnvironment, wineServer } from '../../scripts/test/wine.mjs';
import { scratchFolder } from '../support/scratch';
import { aroundRenames, needsWine, startWine } from '../support/wine';

/** It does what PLAN says, prints its pid, and waits. */
const STAND_IN = `
  const fs = require('fs');
  const { directory, make, open, flags, library, start, until, variables } = JSON.parse(process.env.PLAN);
  const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
  if (directory) process.chdir(directory);
  Object.assign(process.env, variables);
  if (make) fs.writeFileSync(make, '');
  if (open) fs.openSync(open, flags);
  if (library) process.dlopen({ exports: {} }, library);
  if (start) {
    const env = { ...process.env, ...start.variables, PLAN: JSON.stringify(start.plan) };
    require('child_process').spawnSync(start.program, start.args, { env, stdio: 'inherit' });
  }
  fs.writeSync(1, process.pid + ' ' + require('os').hostname() + '\\n');
  while (!until || !fs.existsSync(until)) pause(until ? 20 : 1000);
  process.exit();`;
/** Lets a stand-in go once the command line has failed to move its file, as a virus scanner soon would. */
const ON_REFUSAL = aroundRenames(`(_from, rename) => {
  try { rename(); } catch (error) { fs.writeFileSync('C:/refused', ''); throw error; }
}`);
/** The editor's monitor. It prints the kinds of lock that it shows, whenever they change. */
const WATCH = `
  import { Lockkeeper } from './lockkeeper';
  import { Monitor } from './monitor/monitor';
  import { systemWatchers } from './machine/watching/tree-watch';
  import { silentLogger } from './support/prompter';
  const options = { watchers: systemWatchers(silentLogger), exclude: () => [], mayContact: () => false, pollMs: () => 1e6 };
  const monitor = new Monitor(new Lockkeeper({ environment: process.env }), options);
  monitor.setLocations([{ location: 'C:/work/idle', recursive: true, optional: false }]);
  let shown;
  setInterval(() => {
    const now = '[' + monitor.snapshot.locks.map(({ kind }) => kind) + ']';
    if (monitor.snapshot.scanning || now === shown) return;
    process.stdout.write(now);
    if (shown && now === '[]') process.exit();
    shown = now;
  }, 20);`;
/** Answers as wsl.exe or docker.exe, from a file. Node would take their options for its own, so it is put in for them. */
const BORDER = `
  const processes = require('child_process');
  const { spawn } = processes;
  processes.spawn = (program, words, options) =>
    /(wsl|docker).exe$/.test(program) ? spawn(process.execPath, ['C:/answer.js', ...words], options) : spawn(program, words, options);`;
const ANSWER = `
  const fs = require('fs');
  const asked = process.argv.slice(2).join(' ');
  fs.appendFileSync('C:/asked', asked + '\\n');
  const answer = JSON.parse(fs.readFileSync('C:/answers.json', 'utf8'))[asked];
  if (answer === undefined) process.exit(1);
  fs.writeSync(1, Buffer.from(answer, asked.startsWith('--list') ? 'utf16le' : 'utf8'));`;
const ZIP = 'import sys, zipfile\nwith zipfile.ZipFile(sys.argv[1], "w") as jar: jar.writestr(sys.argv[2], "")';
const NO_SHARING = 0x10000000;
const REAL_GIT = 'C:\\Program Files\\Git\\mingw64\\bin\\git.exe';

async function printed({ child, stdout, stderr }, ending) {
  while (!stdout().endsWith(ending)) {
    assert.equal(child.exitCode ?? child.signalCode, null, stderr());
    await delay(25);
  }
}

test('verdicts under Wine', needsWine(), async (t) => {
  const wine = startWine(t);
  const home = scratchFolder();
  const env = { PATH: process.env.PATH, HOME: home, BRZ_EMAIL: 'Tester <tester@example.com>' };
  const write = (path, text = '') => fs.writeFileSync(wine.unixPath(path), text);
  const exists = (path) => fs.existsSync(wine.unixPath(path));
  write('C:\\stand-in.js', STAND_IN);
  write('C:\\on-refusal.js', ON_REFUSAL);

  const [share, drive] = [wine.map('unc/server/share', scratchFolder()), wine.map('n:', scratchFolder())];
  await wine.start('reg', ['add', 'HKLM\\Software\\Wine\\Drives', '/v', 'n:', '/d', 'network', '/f']).ended;
  // Wine reads a drive's type only as it starts. This ends only the processes of our own prefix.
  for (const option of ['--kill', '--wait', '--persistent=180'])
    spawnSync(wineServer(), [option], { env: { ...env, ...wineEnvironment(dirname(wine.driveC)) }, stdio: 'ignore' });

  function git(name, folder = wine.unixPath(`C:\\work\\${name}`)) {
    execFileSync('git', ['init', '--quiet', folder], { env });
    const lock = join(folder, '.git/index.lock');
    fs.writeFileSync(lock, '');
    return `C:\\work\\${name}\\.git\\index.lock`;
  }

  async function standIn(program, args, plan) {
    if (!exists(program)) wine.installAs(program);
    const options = { env: { NODE_OPTIONS: '--require C:/stand-in.js', PLAN: JSON.stringify(plan) } };
    const started = wine.start(program, args, options);
    await printed(started, '\n');
    const [pid, host] = started.stdout().trim().split(' ');
    return { pid: Number(pid), host };
  }

  /** The locks by the name of their repository. */
  async function list(...places) {
    const { stdout, stderr } = await wine.lockkeeper(['list', '--recursive', '--json', ...places]);
    assert.ok(stdout, stderr);
    const { locks, errors } = JSON.parse(stdout);
    assert.deepEqual(errors, []);
    return Object.fromEntries(
      locks.map((lock) => [/([^\\/]+)[\\/]\.(git|hg|bzr)/.exec(decodeURIComponent(lock.url))?.[1], lock]),
    );
  }

  function expect(lock, liveness, reason, pid?) {
    assert.equal(lock?.liveness, liveness, lock?.reason);
    assert.match(lock.reason, reason);
    if (pid) assert.equal(lock.holder.pid, pid);
  }

  function mercurial(folder, record) {
    fs.mkdirSync(join(folder, '.hg/store'), { recursive: true });
    fs.writeFileSync(join(folder, '.hg/requires'), 'revlogv1\nstore\n');
    fs.writeFileSync(join(folder, '.hg/wlock'), record);
  }

  const working = (name) => ({ directory: `C:\\work\\${name}`, make: git(name) });
  git('stale');
  execFileSync('brz', ['init', '--quiet', wine.unixPath('C:\\work\\tree')], { env });
  execFileSync('brz', ['init', '--quiet', wine.unixPath('C:\\work\\idle')], { env });
  for (const program of [REAL_GIT, 'C:\\Program Files\\Git\\cmd\\git.exe']) wine.installAs(program);
  const library = 'C:\\node\\git2-a2bde63.dll';
  fs.copyFileSync(wine.unixPath('C:\\lockkeeper\\vendor\\koffi-win32_x64.node'), wine.unixPath(library));
  git('joined');
  fs.mkdirSync(wine.unixPath('C:\\work\\joined\\src'));
  fs.symlinkSync(wine.unixPath('C:\\work\\joined\\src'), wine.unixPath('C:\\junction'));
  const [live, launched, viewer, brz, hg] = await Promise.all([
    standIn(REAL_GIT, ['commit', '-m', 'say "hi" to ü'], working('live ü')),
    standIn('C:\\Program Files\\Git\\cmd\\git.exe', ['add'], {
      ...working('started-in'),
      start: { program: REAL_GIT, args: ['add'], plan: working('launched') },
    }),
    standIn('C:\\tools\\viewer.exe', ['show'], { open: git('open'), flags: NO_SHARING }),
    standIn('C:\\tools\\brz.exe', ['commit'], { open: 'C:\\work\\tree\\.bzr\\checkout\\dirstate', flags: NO_SHARING }),
    standIn('C:\\tools\\hg.exe', ['commit'], {}),
    standIn(REAL_GIT, ['fsmonitor--daemon', 'run'], working('watched')),
    standIn('C:\\tools\\studio.exe', ['x'], { ...working('embedded'), library }),
    standIn('C:\\tools\\studio.exe', ['x'], { directory: 'C:\\junction', library }),
  ]);
  const gone = `${live.host}:999996`;
  mercurial(wine.unixPath('C:\\work\\hg-live'), `${live.host}:${hg.pid}`);
  mercurial(wine.unixPath('C:\\work\\hg-dead'), gone);

  await t.test('each holder is told from the bystanders', async () => {
    const locks = await list('C:\\work');
    expect(locks.stale, 'dead', /No process/);
    expect(locks['live ü'], 'alive', /is a Git that works here/, live.pid);
    assert.match(locks['live ü'].commandLine, /git\.exe.* commit -m .*hi.* to ü/);
    expect(locks.launched, 'alive', /works here/, launched.pid);
    expect(locks['started-in'], 'dead', /No process/);
    expect(locks.watched, 'dead', /No process/);
    expect(locks.embedded, 'unknown', /studio.*has Git built in, and works here/);
    expect(locks.joined, 'unknown', /studio.*has Git built in, and works here/);
    expect(locks.open, 'alive', /has the lock file open/, viewer.pid);
    assert.match(locks.open.commandLine, /viewer\.exe.* show/);
    expect(locks['hg-live'], 'alive', /is running/, hg.pid);
    expect(locks['hg-dead'], 'dead', /no longer runs/);
    expect(locks.tree, 'alive', /state open/, brz.pid);
    assert.deepEqual([locks.tree.kind, locks.tree.breakable, locks.idle], ['dirstate', false, undefined]);
  });

  await t.test('a creation time from before the holder does not clear it', async () => {
    // Wine's creation time follows the last write, so NTFS's is put in by hand.
    write(
      'C:\\tunnel.js',
      `const fs = require('fs');
       const aged = (stats) => stats && Object.assign(stats, { birthtimeMs: 1e12 });
       const { lstat, lstatSync } = fs;
       fs.lstatSync = (...given) => aged(lstatSync(...given));
       fs.lstat = (path, done) => lstat(path, (error, stats) => done(error, aged(stats)));`,
    );
    const options = { env: { NODE_OPTIONS: '--require C:/tunnel.js' } };
    const { stdout } = await wine.lockkeeper(['list', '--json', 'C:\\work\\launched'], options);
    expect(JSON.parse(stdout).locks[0], 'alive', /works here/, launched.pid);
  });

  await t.test('a lock on a share or a network drive is unknown, and can be broken', async () => {
    git('', join(share, 'shared'));
    git('', join(drive, 'mapped'));
    mercurial(join(share, 'hg'), gone);
    const locks = await list('\\\\server\\share\\shared', '\\\\server\\share\\hg');
    for (const name of ['shared', 'hg']) expect(locks[name], 'unknown', /shared with other machines/);
    const { status, stderr } = await wine.lockkeeper(['break', '--yes', '\\\\server\\share\\shared']);
    assert.equal(status, 0, stderr);
    assert.ok(!fs.existsSync(join(share, 'shared/.git/index.lock')));
    expect((await list('N:\\mapped')).mapped, 'unknown', /shared with other machines/);
  });

  await t.test('a break names the program that keeps the file open', async () => {
    const { status, stdout, stderr } = await wine.lockkeeper(['break', '--yes', '--force', 'C:\\work\\open']);
    assert.notEqual(status, 0);
    assert.match(stdout + stderr, new RegExp(`still held\\. It is open in viewer \\(pid ${viewer.pid}\\)`));
    assert.ok(exists('C:\\work\\open\\.git\\index.lock'));
  });

  await t.test("a break names the program that keeps a Bazaar lock's record open", async () => {
    const held = 'C:\\branch\\.bzr\\branch\\lock\\held';
    execFileSync('brz', ['init', '--quiet', wine.unixPath('C:\\branch')], { env });
    fs.mkdirSync(wine.unixPath(held));
    const seconds = Math.ceil(Date.now() / 1000);
    write(
      `${held}\\info`,
      `hostname: ${live.host}\nnonce: abc\npid: ${brz.pid}\nstart_time: ${seconds}\nuser: tester\n`,
    );
    expect((await list('C:\\branch')).branch, 'alive', /is running/, brz.pid);
    const { pid } = await standIn('C:\\tools\\viewer.exe', ['index'], { open: `${held}\\info`, flags: 'r' });
    // Wine renames a folder with an open file in it, which Windows refuses.
    write('C:\\refuse.js', aroundRenames('() => refuse()'));
    const options = { env: { NODE_OPTIONS: '--require C:/refuse.js' } };
    const { stdout, stderr } = await wine.lockkeeper(['break', '--yes', '--force', 'C:\\branch'], options);
    assert.match(stdout + stderr, new RegExp(`It is open in viewer \\(pid ${pid}\\)`));
    assert.ok(exists(`${held}\\info`));
  });

  await t.test('a break outwaits a program that lets go', async () => {
    const lock = git('scanned');
    await standIn('C:\\tools\\viewer.exe', ['scan'], { open: lock, flags: NO_SHARING, until: 'C:\\refused' });
    const options = { env: { NODE_OPTIONS: '--require C:/on-refusal.js' } };
    const { status, stderr } = await wine.lockkeeper(['break', '--yes', '--force', 'C:\\work\\scanned'], options);
    assert.equal(status, 0, stderr);
    assert.deepEqual([exists('C:\\refused'), exists(lock)], [true, false]);
  });

  await t.test('the monitor notices a dirstate that is opened and closed', async () => {
    const stdin = { contents: WATCH, resolveDir: join(__dirname, '../../src/core') };
    const outfile = wine.unixPath('C:\\lockkeeper\\watch.js');
    const external = ['ssh2', 'undici', 'basic-ftp', 'koffi', 'socks'];
    buildSync({ stdin, outfile, external, bundle: true, platform: 'node', supported: { 'dynamic-import': false } });
    const watch = wine.start('C:\\node\\node.exe', ['C:\\lockkeeper\\watch.js']);
    await printed(watch, '[]');
    const open = 'C:\\work\\idle\\.bzr\\checkout\\dirstate';
    await standIn('C:\\tools\\brz.exe', ['status'], { open, flags: 'r', until: 'C:\\seen' });
    await printed(watch, '[dirstate]');
    write('C:\\seen');
    assert.equal((await watch.ended).stdout, '[][dirstate][]');
  });

  await t.test('`git commit -p` holds the lock that it names as its own index, under any name', async () => {
    const patching = (name) => ({ ...working(name), variables: { GIT_INDEX_FILE: git(name) } });
    const [plain, renamed, parent] = await Promise.all([
      standIn(REAL_GIT, ['commit', '-p'], patching('patch')),
      standIn('C:\\tools\\viewer.exe', ['commit', '-p'], patching('patch-renamed')),
      standIn('C:\\tools\\viewer.exe', ['commit'], {
        ...working('handed'),
        start: {
          program: 'C:\\node\\node.exe',
          args: ['edit'],
          plan: {},
          variables: { GIT_INDEX_FILE: git('handed') },
        },
      }),
    ]);
    const locks = await list('C:\\work');
    expect(locks.patch, 'alive', /likely holder/, plain.pid);
    expect(locks['patch-renamed'], 'alive', /likely holder/, renamed.pid);
    expect(locks.handed, 'alive', /likely holder/);
    assert.notEqual(locks.handed.holder.pid, parent.pid, 'the editor, which printed its pid, is not the holder');
    expect(locks.stale, 'dead', /No process/);
  });

  await t.test('a JVM counts only if one of its open jars has JGit', async () => {
    const jvm = 'C:\\node\\jvm.dll';
    fs.copyFileSync(wine.unixPath(library), wine.unixPath(jvm));
    function java(name, entry) {
      const jar = `C:\\${name}.jar`;
      execFileSync('python3', ['-c', ZIP, wine.unixPath(jar), entry]);
      return standIn('C:\\tools\\studio.exe', ['x'], { ...working(name), library: jvm, open: jar, flags: 'r' });
    }
    await Promise.all([java('plain', 'app/Main.class'), java('shaded', 'org/eclipse/jgit/Git.class')]);
    const locks = await list('C:\\work');
    expect(locks.plain, 'dead', /No process/);
    expect(locks.shaded, 'unknown', /studio.*has Git built in, and works here/);
  });

  await t.test("a Python of Cygwin's may have recorded any pid", async () => {
    const cygwin = 'C:\\node\\cygwin1.dll';
    fs.copyFileSync(wine.unixPath(library), wine.unixPath(cygwin));
    await standIn('C:\\tools\\python3.9.exe', ['hg'], { library: cygwin, until: 'C:\\cygwin-ends' });
    expect((await list('C:\\work\\hg-dead'))['hg-dead'], 'unknown', /python3\.9.*Cygwin/);
    write('C:\\cygwin-ends');
  });

  await t.test('where WSL runs, its distributions and the containers that mount the folder are asked', async () => {
    await standIn('C:\\tools\\wslhost.exe', ['x'], {});
    expect((await list('C:\\work\\stale')).stale, 'unknown', /WSL could not be looked into/);

    for (const name of ['wsl', 'docker']) write(`C:\\tools\\${name}.exe`);
    write('C:\\border.js', BORDER);
    write('C:\\answer.js', ANSWER);
    const docker = '--host npipe:////./pipe/dockerDesktopLinuxEngine';
    const Mounts = [{ Type: 'bind', Source: '/run/desktop/mnt/host/c/work/contained', RW: true }];
    const answers = {
      '--list --running --quiet': 'Ubuntu\r\ndocker-desktop\r\n',
      '--distribution Ubuntu --user root --exec /bin/sh':
        'self 9 pid:[4026532200]\n9/stat:9 (sh) S 8\n7/stat:7 (git) S 1\n7/cmdline:git\0log\0\n9/fd:\nend\n',
      [`${docker} ps --quiet --no-trunc`]: 'abc\n',
      [`${docker} inspect abc`]: JSON.stringify([{ Id: 'abc', Name: '/web', Mounts }]),
      [`${docker} top abc -o pid,ppid,comm,args`]: 'PID   PPID   COMMAND   COMMAND\n41   1   git   git commit -a\n',
    };
    write('C:\\answers.json', JSON.stringify(answers));
    git('contained');
    const env = { NODE_OPTIONS: '--require C:/border.js', WINEPATH: 'C:\\tools' };
    const places = ['stale', 'contained', 'hg-dead'].map((name) => `C:\\work\\${name}`);
    const { locks } = JSON.parse((await wine.lockkeeper(['list', '--json', ...places], { env })).stdout);
    const at = (name) => locks.find(({ url }) => url.includes(`/${name}/`));
    expect(at('stale'), 'dead', /No process/);
    expect(at('hg-dead'), 'dead', /no longer runs/);
    expect(at('contained'), 'unknown', /process 41 \(git\) in the Docker container web may be the holder/);
    assert.doesNotMatch(fs.readFileSync(wine.unixPath('C:\\asked'), 'utf8'), /--distribution docker-desktop/);
  });

  await t.test('without the native part, locks are listed as unknown, and broken', async () => {
    fs.rmSync(wine.unixPath('C:\\lockkeeper\\vendor\\koffi-win32_x64.node'));
    const locks = await list('C:\\work');
    for (const name of ['stale', 'launched', 'hg-live', 'hg-dead'])
      expect(locks[name], 'unknown', /native part could not be loaded/);
    const { status, stderr } = await wine.lockkeeper(['break', '--yes', 'C:\\work\\stale']);
    assert.equal(status, 0, stderr);
    assert.ok(!exists('C:\\work\\stale\\.git\\index.lock'));
  });
});
