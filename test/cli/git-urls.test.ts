// URLs as `git remote -v` and `hg paths` print them, and holders that run on the server.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { parseLocation } from '../../src/core/support/location';
import { listJson, runCli } from '../support/cli';
import { createGit } from '../support/git';
import { needs } from '../support/programs';
import { scratchFolder, writeFiles } from '../support/scratch';
import { startSshd } from '../support/servers/sshd';

test('text with a colon is a server only where it cannot be a path, a drive or a password', () => {
  const read = (text) => (({ scheme, user, host, path }) => [scheme, user, host, path].join(' '))(parseLocation(text));
  assert.equal(read('git@Host.test:team/a%20b.git'), 'git+ssh git host.test /~/team/a%20b.git');
  assert.equal(read('[::1]:/srv/a'), 'git+ssh  ::1 /srv/a');
  assert.equal(read('work:~/a/../../b/'), 'git+ssh  work /~/../b');
  assert.equal(read('work:/home/ada@corp/b'), 'git+ssh  work /home/ada@corp/b');
  assert.equal(read('sftp://work:22/home/ada@corp/b'), 'sftp  work /home/ada@corp/b');
  assert.equal(read('sftp://work/~/a/..'), 'sftp  work /~');
  for (const path of ['./a:b', '/a:b', 'c:/a', 'sftp:/host/a']) assert.equal(parseLocation(path).scheme, 'file', path);
  for (const text of ['ada:SECRET@host/a', 'ada:SEC/RET@host', 'a@b.test:SECRET@host/a', 'ftp://a.b:12/SECRET@host/a'])
    assert.throws(
      () => parseLocation(text),
      ({ message }) => !/SEC/.test(message),
      text,
    );
});

describe('over OpenSSH', needs('sshd', 'git'), () => {
  const git = createGit();
  let sshd;
  before(async () => {
    sshd = await startSshd();
    const config = join(sshd.clientHome, '.ssh/config');
    writeFileSync(config, `Host work\n HostName 127.0.0.1\n Port ${sshd.port}\n${readFileSync(config)}`);
  });
  after(() => sshd.stop());

  function lockedBare(path) {
    git.run('.', 'init', '--quiet', '--bare', path);
    writeFileSync(join(path, 'packed-refs.lock'), '');
    return path;
  }
  function lockedHg(path) {
    writeFiles(path, { '.hg/requires': 'store\n', '.hg/store/': '' });
    symlinkSync('box9:42', join(path, '.hg/store/lock'));
  }

  test('each form finds its lock', async () => {
    const bare = lockedBare(join(sshd.home, 'team/app.git'));
    const beside = lockedBare(join(scratchFolder(), 'ada@corp'));
    lockedHg(join(sshd.home, 'hg/tool'));
    const forms = {
      'ada@work:team/app.git': 'git',
      'work:team/app': 'git',
      [`work:${bare}`]: 'git',
      [`ssh://work${bare}`]: 'git',
      'ssh://ada@work/~ada/team/app': 'git',
      [`git+ssh://127.0.0.1:${sshd.port}${beside}`]: 'git',
      [`sftp://work/~/../${basename(join(beside, '..'))}/ada@corp`]: 'git',
      'ssh://work/hg/tool': 'mercurial',
      [`ssh://work/${sshd.home}/hg/tool`]: 'mercurial',
    };
    for (const [form, system] of Object.entries(forms)) {
      const { locks, errors } = await listJson([form], sshd);
      assert.deepEqual([locks.map((lock) => lock.system), errors], [[system], []], form);
    }
    assert.equal((await runCli(['break', '--yes', 'work:team/app'], sshd)).status, 0);
    assert.ok(!existsSync(join(bare, 'packed-refs.lock')));
  });

  test('a URL that names one repository to Git and another to Mercurial breaks neither', async () => {
    const bare = lockedBare(join(scratchFolder(), 'both'));
    lockedHg(join(sshd.home, bare));
    const { status, stderr } = await runCli(['break', '--yes', `ssh://work${bare}`], sshd);
    assert.deepEqual([status, existsSync(join(bare, 'packed-refs.lock'))], [1, true]);
    assert.match(stderr, /Git and Mercurial read .* differently/);
  });

  test("a holder on the server is judged by the server's processes", async (t) => {
    const holder = spawn('git', ['stripspace']);
    t.after(() => holder.kill());
    await once(holder, 'spawn');
    const bare = join(sshd.home, 'gc.git');
    git.run('.', 'init', '--quiet', '--bare', bare);
    const serverName = readFileSync('/proc/sys/kernel/hostname', 'utf8').trim();
    // The client is told that its own machine has another name.
    const folder = writeFiles(scratchFolder(), { 'elsewhere.cjs': "require('node:os').hostname = () => 'laptop';" });
    const client = { env: { ...sshd.env, NODE_OPTIONS: `--require ${folder}/elsewhere.cjs` } };
    const verdictWith = async (host) => {
      writeFileSync(join(bare, 'gc.pid'), `${holder.pid} ${host}`);
      const [{ liveness, commandLine, reason }] = (await listJson(['work:gc.git'], client)).locks;
      return [liveness, commandLine, /on the server/.test(reason)];
    };
    assert.deepEqual(await verdictWith(serverName), ['alive', 'git stripspace', true]);
    holder.kill();
    await once(holder, 'exit');
    assert.deepEqual(await verdictWith(serverName), ['dead', null, true]);
    assert.deepEqual(await verdictWith('a-third-machine'), ['unknown', null, false]);
  });
});
