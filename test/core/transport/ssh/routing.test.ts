import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, existsSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join, relative } from 'node:path';
import { describe, test } from 'node:test';
import { needs } from '../../../support/programs';
import { scratchFolder, writeFiles } from '../../../support/scratch';
import { makeKey } from '../../../support/servers/sshd';
import { agentWith, clientFor, keyPath, sshdFor, supplyPassword, vendors } from './client-setup';

const block = (name, { port }, more = '') => `Host ${name}\n HostName 127.0.0.1\n Port ${port}\n User ada\n ${more}\n`;
const trust = (...servers) => servers.map(({ port, hostKeys }) => `[127.0.0.1]:${port} ${hostKeys[0]}\n`).join('');
const url = 'sftp://localhost/';

describe('the ssh config', needs('sshd', 'ssh', 'ssh-agent'), () => {
  test('an included, mixed-case alias works with both, and its session settings are ignored', async (t) => {
    const server = await sshdFor(t);
    const folder = scratchFolder();
    const more = `RemoteCommand false\n RequestTTY force\n PermitLocalCommand yes\n LocalCommand touch ${folder}/ran\n ForwardAgent yes`;
    writeFiles(folder, { 'a.conf': block('LocalHost', server, more) });
    const env = await agentWith(t, server.keyFile);
    for (const vendor of vendors) {
      const client = clientFor(server, vendor, { config: `Include ${folder}/*.conf`, env });
      assert.equal((await client.run('echo $USER $SSH_TTY $SSH_AUTH_SOCK', { url })).output, 'ada');
      await assert.rejects(client.where({ url: 'sftp://bo@localhost/' }), {
        code: 'authentication-failed',
        message: /of bo/,
      });
    }
    assert.ok(!existsSync(join(folder, 'ran')));
  });

  test('a jump host is used, never bypassed, and never given the saved password', async (t) => {
    const [server, jump] = await Promise.all([sshdFor(t, { password: 'inner' }), sshdFor(t, { password: 'outer' })]);
    const options = {
      config: block('localhost', server, 'ProxyJump gate') + block('gate', jump),
      knownHosts: trust(server, jump),
    };
    await assert.rejects(clientFor(server, 'builtin', options).where({ url }), {
      code: 'unsupported',
      message: /proxyjump/,
    });
    await assert.rejects(clientFor(server, 'auto', { ...options, env: { PATH: '' } }).where({ url }), {
      message: /Install OpenSSH/,
    });
    const client = clientFor(server, 'auto', { ...options, answers: ['outer'] });
    supplyPassword(client, 'sftp://ada@localhost/', 'inner');
    await assert.rejects(client.where({ url: 'sftp://ada@localhost/' }), { code: 'sign-in-required' });
    assert.equal(await client.where({ url: 'sftp://ada@localhost/', interactive: true }), server.home);
    assert.equal(client.asked.length, 1);
    assert.match(jump.output(), /Accepted password/);
    assert.doesNotMatch(jump.output() + server.output(), /Failed password/);
  });

  test('a jump host under a pattern with capitals is used, or else nothing is', async (t) => {
    const [server, jump] = await Promise.all([sshdFor(t), sshdFor(t)]);
    const behind = (more) =>
      clientFor(server, 'auto', {
        config: `${more}${block('gate', jump, `IdentityFile ${jump.keyFile}`)}`,
        knownHosts: trust(server, jump),
      }).where({ url });
    assert.equal(await behind(block('L?c*H*sT', server, 'ProxyJump gate')), server.home);
    assert.match(jump.output(), /Accepted publickey/);
    await assert.rejects(behind(`Host local*\n ProxyJump gate\n${block('LOCAL*', server)}`), /go round the jump host/);
  });

  test("the config's user comes before netrc's, and it is that user's password that is asked for", async (t) => {
    const server = await sshdFor(t, { password: 'sesame' });
    const netrc = join(writeFiles(scratchFolder(), { netrc: 'default login anonymous password guest\n' }), 'netrc');
    for (const vendor of vendors) {
      const options = { config: block('localhost', server), env: { NETRC: netrc }, answers: ['sesame'] };
      const client = clientFor(server, vendor, options);
      assert.equal(await client.where({ url, interactive: true }), server.home);
      assert.match(JSON.stringify(client.asked), /Password of ada/);
    }
  });

  test('ssh decides a Match. Without ssh none is run, and one that may change the way is refused', async (t) => {
    const server = await sshdFor(t);
    const marker = join(scratchFolder(), 'ran');
    const config = `Match exec "touch ${marker}"\n ProxyCommand false`;
    await assert.rejects(clientFor(server, 'auto', { config, env: { PATH: '' } }).where(), {
      code: 'unsupported',
      message: /Match/,
    });
    assert.ok(!existsSync(marker));
    await assert.rejects(clientFor(server, 'builtin', { config }).where(), {
      code: 'unsupported',
      message: /proxycommand/,
    });
    const named = `Match exec true\n HostName 127.0.0.1\n Port ${server.port}\n User ada`;
    assert.equal(await clientFor(server, 'builtin', { config: named }).where({ url }), server.home);
    await assert.rejects(clientFor(server, 'auto', { config }).where(), { code: 'connection-lost' });
    assert.equal(
      await clientFor(server, 'builtin', { config: 'Match host other exec true\n ProxyCommand false' }).where(),
      server.home,
    );
    await assert.rejects(clientFor(server, 'builtin', { config: 'ProxyCommand false' }).where(), {
      code: 'unsupported',
    });
    await assert.rejects(clientFor(server, 'builtin', { config: 'User "open' }).where(), { code: 'unsupported' });
    await assert.rejects(clientFor(server, 'auto', { config: 'Nonsense yes' }).where(), { code: 'bad-configuration' });
  });

  test('auto takes builtin for a plain host, and ssh for a certificate in a file or the agent', async (t) => {
    const [authority, key] = [keyPath(), keyPath()];
    makeKey(authority);
    makeKey(key);
    execFileSync('ssh-keygen', ['-q', '-s', authority, '-I', 'test', '-n', 'ada', `${key}.pub`]);
    const server = await sshdFor(t, { config: `TrustedUserCAKeys ${authority}.pub` });
    const plain = clientFor(server, 'auto');
    assert.equal(await plain.where(), server.home);
    assert.match(plain.log.join(), /built-in/);
    assert.equal(await clientFor(server, 'auto', { key }).where(), server.home);
    assert.equal(
      await clientFor(server, 'auto', { key: authority, env: await agentWith(t, key) }).where(),
      server.home,
    );
  });

  test('paths are read as ssh reads them, and a known host needs no port', async (t) => {
    const server = await sshdFor(t);
    const folder = scratchFolder();
    for (const name of ['my key', 'key#1', 'k_localhost']) copyFileSync(server.keyFile, join(folder, name));
    writeFiles(folder, { 'known hosts': `127.0.0.1 ${server.hostKeys[0]}\n` });
    const config = block('localhost', server, `UserKnownHostsFile /absent "${folder}/known hosts"`);
    for (const key of ['my\\ key', 'key#1', 'k_%k'])
      assert.equal(await clientFor(server, 'builtin', { config, key: `${folder}/${key}` }).where({ url }), server.home);
    const key = `~${userInfo().username}/${relative(userInfo().homedir, server.keyFile)}`;
    assert.equal(await clientFor(server, 'auto', { config, key }).where({ url }), server.home);
    const knownHosts = `127.0.0.1 ${server.hostKeys[0]}\n[127.0.0.1]:${server.port} ${makeKey(keyPath())}\n`;
    await assert.rejects(clientFor(server, 'auto', { knownHosts }).where(), { message: /has changed/ });
  });

  test('auto turns to ssh after a refused key, but never after a wrong password', async (t) => {
    const [byKey, byPassword] = await Promise.all([sshdFor(t, { acceptKey: false }), sshdFor(t, { password: 'pw' })]);
    const refused = clientFor(byKey, 'auto');
    await assert.rejects(refused.where(), { code: 'authentication-failed' });
    assert.match(refused.log.join(), /the built-in client failed/);
    const client = clientFor(byPassword, 'auto');
    supplyPassword(client, byPassword.url('sftp'), 'stale');
    await assert.rejects(client.where(), { code: 'authentication-failed' });
    assert.doesNotMatch(client.log.join(), /the built-in client failed/);
  });

  test('auto turns to ssh for an algorithm that builtin lacks', async (t) => {
    const server = await sshdFor(t, { config: 'KexAlgorithms sntrup761x25519-sha512@openssh.com' });
    await assert.rejects(clientFor(server, 'builtin').where(), { code: 'unsupported' });
    assert.equal(await clientFor(server, 'auto').where(), server.home);
  });

  test('auto uses a running master connection, with no login of its own', async (t) => {
    const server = await sshdFor(t);
    const client = clientFor(server, 'auto', {
      config: `${block('localhost', server)} ControlPath ${scratchFolder()}/master`,
    });
    const options = ['-F', join(client.home, '.ssh/config'), '-M', 'localhost', 'echo up; cat'];
    const master = spawn('ssh', options, { stdio: ['pipe', 'pipe', 'ignore'] });
    // OpenSSH can miss a SIGTERM that comes just before it waits, and would keep this file running.
    t.after(() => master.kill('SIGKILL'));
    await once(master.stdout, 'data');
    server.authorize();
    assert.equal(await client.where({ url }), server.home);
    (await client.open({ subsystem: 'sftp' }, { url })).close();
    assert.equal(await client.where({ url }), server.home);
  });

  test('a name that ssh or a shell could obey is refused', async () => {
    const folder = scratchFolder();
    const client = clientFor({ hostKeys: [] }, 'openssh', { env: { PATH: folder } });
    for (const authority of [
      '-v',
      '-v@127.0.0.1',
      'a%60id%60@127.0.0.1',
      'a%24(id)@127.0.0.1',
      'a%20b@127.0.0.1',
      'a%0A@127.0.0.1',
    ]) {
      await assert.rejects(client.where({ url: `sftp://${authority}/` }), { code: 'bad-location' });
    }
  });
});
