import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer as createWebServer, request as forward } from 'node:http';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { after, before, describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { createBrz, plantLock } from '../support/brz';
import { scratchFolder, writeFiles } from '../support/scratch';
import { protect, protectWithKerberos, startApache } from '../support/servers/apache';
import { startFtp, startGssapiFtp } from '../support/servers/ftp';
import { startKdc } from '../support/servers/kdc';
import { startSshd } from '../support/servers/sshd';
import { needsWine, startWine } from '../support/wine';

const utf16 = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
const withBom = (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`;

async function listen(context, server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  context.after(() => server.close());
  return server.address().port;
}

describe('logins on Windows', needsWine(), () => {
  const wine = startWine();
  const root = scratchFolder();
  const delegated = scratchFolder();
  let account, kdc, apache, ticket, noTicket;
  before(async () => {
    const ask = wine.node(['-p', 'JSON.stringify({ ...process.env, name: os.userInfo().username })']);
    [kdc] = await Promise.all([startKdc(), createBrz().init(join(root, 'sso'))]);
    account = JSON.parse((await ask).stdout);
    plantLock(join(root, 'sso/.bzr/branch/lock'));
    for (const name of ['basic', 'bo']) fs.cpSync(join(root, 'sso'), join(root, name), { recursive: true });
    fs.chmodSync(delegated, 0o777);
    const extraConfig = [
      protect({ location: '/basic' }),
      protectWithKerberos(kdc, { location: '/sso', extra: `GssapiDelegCcacheDir ${delegated}` }),
      protectWithKerberos(kdc, { location: '/bo', require: 'user bo' }),
    ].join('\n');
    apache = await startApache({ root, extraConfig, env: kdc.serverEnv, modules: ['auth_gssapi'] });
    // Wine's SSPI takes the logged-in user's tickets from MIT's cache.
    [ticket, noTicket] = await Promise.all(
      ['valid', 'none'].map(async (kind) => {
        const { KRB5_CONFIG, KRB5CCNAME } = await kdc.client({ ticket: kind });
        return { KRB5_CONFIG, KRB5CCNAME };
      }),
    );
  });
  after(() => Promise.all([apache?.stop(), kdc?.stop()]));

  /** Saves files below a Windows folder, for one test. */
  function save(context, folder, files) {
    writeFiles(wine.unixPath(folder), files);
    context.after(() => Object.keys(files).forEach((name) => fs.rmSync(join(wine.unixPath(folder), name))));
  }

  async function json(args, env = {}) {
    const { status, stdout, stderr } = await wine.lockkeeper([...args, '--json'], { env });
    assert.equal(status, 0, stdout + stderr);
    return JSON.parse(stdout);
  }

  async function assertLists(url, env = {}) {
    const { locks } = await json(['list', url], env);
    assert.deepEqual(
      locks.map(({ holder }) => holder.pid),
      [4242],
    );
  }

  async function failureOf(url, env) {
    const { status, stdout, stderr } = await wine.lockkeeper(['list', url], { env });
    assert.equal(status, 1, stdout + stderr);
    assert.doesNotMatch(stdout + stderr, /kinit|klist|kdestroy/);
    return stdout + stderr;
  }

  for (const [folder, encode] of [
    ['bazaar/2.0', withBom],
    ['breezy', utf16],
  ]) {
    test(`reads authentication.conf in %APPDATA%/${folder}, and _netrc, saved ${encode.name}`, async (context) => {
      save(context, account.APPDATA, { [`${folder}/authentication.conf`]: encode('[work]\nuser = zoë\n') });
      save(context, account.USERPROFILE, { _netrc: encode('machine vcs.example.test\nlogin zoë\npassword sé\n') });
      const found = await json(['credentials', '--show-password', 'https://vcs.example.test/trunk']);
      assert.deepEqual(
        [found.section, found.user, found.password, found.source, found.warnings],
        ['work', 'zoë', 'sé', 'netrc', []],
      );
      assert.doesNotMatch(found.steps.join(), /kinit|klist/);
    });
  }

  test('HTTP Basic', async (context) => {
    save(context, account.USERPROFILE, { _netrc: 'machine 127.0.0.1 login ada password secret\r\n' });
    await assertLists(`${apache.url}/basic`);
  });

  /** Stands before Apache, offers NTLM as well, and lets `alter` change each reply. */
  async function front(context, alter = (_reply) => undefined) {
    const logins = [];
    const server = createWebServer(({ url, headers }, response) => {
      if (headers.authorization) logins.push(headers.authorization);
      forward(apache.url + url, { headers, agent: false }, (reply) => {
        if (reply.statusCode === 401) reply.headers['www-authenticate'] += ', NTLM';
        else alter(reply);
        reply.pipe(response.writeHead(reply.statusCode, reply.headers));
      }).end();
    });
    return { logins, url: `http://127.0.0.1:${await listen(context, server)}` };
  }

  test('Negotiate signs in as the logged-in user, and delegates nothing', async () => {
    await assertLists(`${apache.url}/sso`, ticket);
    assert.ok(apache.requests().some((line) => line.startsWith(`200 ada@${kdc.realm} GET`)));
    assert.deepEqual(fs.readdirSync(delegated), []);
  });

  test('Negotiate refuses a server that does not prove who it is', async (context) => {
    const { url } = await front(context, ({ headers }) => {
      const token = Buffer.from(headers['www-authenticate'].split(' ')[1], 'base64');
      token[token.length - 5] ^= 1;
      headers['www-authenticate'] = `Negotiate ${token.toString('base64')}`;
    });
    assert.match(await failureOf(`${url}/sso`, ticket), /does not prove it to be HTTP\/127\.0\.0\.1/);
  });

  test('with no ticket nothing is sent, though the server offers NTLM', async (context) => {
    const { url, logins } = await front(context);
    assert.match(await failureOf(`${url}/sso`, noTicket), /Sign in to Windows with a domain account/);
    assert.deepEqual(logins, []);
  });

  test('a rejected ticket gets advice for Windows', async () => {
    assert.match(await failureOf(`${apache.url}/bo`, ticket), /Sign in to Windows as a user who has access/);
  });

  test('FTP says that it cannot use Kerberos', async (context) => {
    const server = await startGssapiFtp(kdc);
    context.after(() => server.stop());
    assert.match(await failureOf(server.url('', 'ada'), ticket), /cannot use Kerberos for FTP/);
    assert.ok(!server.verbs().includes('ADAT'));
  });

  test('FTP with a password', async (context) => {
    const server = await startFtp({ root });
    context.after(() => server.stop());
    await assertLists(server.url('basic'), ticket);
  });

  /** A server that has a locked branch. Its host key is known to the whole computer, in %ProgramData%. */
  async function sftp(context, options = {}) {
    const sshd = await startSshd(options);
    context.after(() => sshd.stop());
    fs.cpSync(join(root, 'sso'), join(sshd.home, 'trunk'), { recursive: true });
    const known = fs.readFileSync(join(sshd.clientHome, '.ssh/known_hosts'), 'utf8');
    save(context, account.ProgramData, { 'ssh/ssh_known_hosts': withBom(known) });
    return { sshd, url: sshd.url('sftp', '/~/trunk'), held: join(sshd.home, 'trunk/.bzr/branch/lock/held') };
  }

  test('SFTP lists and breaks with a key that an included config names', async (context) => {
    const { sshd, url, held } = await sftp(context);
    save(context, account.USERPROFILE, {
      '.ssh/config': utf16('Include ~\\.ssh\\work.conf\n'),
      '.ssh/work.conf': withBom(`IdentityAgent none\nIdentityFile "${account.USERPROFILE}\\my keys\\work"\n`),
      'my keys/work': withBom(fs.readFileSync(sshd.keyFile, 'utf8')),
    });
    await assertLists(url);
    const { status, stderr } = await wine.lockkeeper(['break', '--yes', url]);
    assert.equal(status, 0, stderr);
    assert.ok(!fs.existsSync(held));
  });

  test('SFTP with a password', async (context) => {
    const { url } = await sftp(context, { password: 'secret' });
    await assertLists(url.replace('@', ':secret@'));
  });

  // Wine's CryptProtectMemory leaves its input as it is.
  const pageantHash = createHash('sha256').update('\0\0\0\x10Pageant'.padEnd(20, '\0')).digest('hex');
  for (const [agent, pipe] of [
    ["OpenSSH's agent", () => 'openssh-ssh-agent'],
    ['Pageant', () => `pageant.${account.name}.${pageantHash}`],
  ]) {
    test(`SFTP finds the pipe of ${agent}`, async (context) => {
      const { sshd, url } = await sftp(context);
      // The real ssh-agent stands behind the pipe, and holds the key while its command runs.
      const socket = join(scratchFolder(), 'agent');
      const holder = spawn('ssh-agent', ['-a', socket, 'sh', '-c', 'ssh-add -q "$0" && echo; exec cat', sshd.keyFile]);
      context.after(() => holder.stdin.end());
      await once(holder.stdout, 'data');
      const port = await listen(
        context,
        createServer((client) => pipeline(client, connect(socket), client, () => undefined)),
      );
      const code = `net.createServer((client) => stream.pipeline(client, net.connect(${port}, '127.0.0.1'), client, () => {}))
        .listen(process.argv[1], () => console.log('ready'))`;
      const relay = wine.start('C:\\node\\node.exe', ['-e', code, `\\\\.\\pipe\\${pipe()}`]);
      context.after(() => (relay.child.kill('SIGKILL'), relay.ended));
      while (!relay.stdout()) {
        assert.equal(relay.child.exitCode ?? relay.child.signalCode, null, relay.stderr());
        await sleep(50);
      }
      await assertLists(url);
    });
  }
});
