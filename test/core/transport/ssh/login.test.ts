import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import ssh2 from 'ssh2';
import { needs } from '../../../support/programs';
import { startRelay } from '../../../support/servers/relay';
import { makeKey } from '../../../support/servers/sshd';
import { agentWith, clientFor, keyPath, sshdFor, supplyPassword, vendors } from './client-setup';

const interactive = { interactive: true };
const failures = (server) => server.output().match(/Failed (password|keyboard-interactive)/g)?.length ?? 0;

/** Asks for a password and a code in one round, which no PAM module here does. */
async function startCodeServer(t) {
  const key = keyPath();
  const hostKeys = [makeKey(key)];
  const received = [];
  const prompts = ['Password: ', 'Verification code: '].map((prompt) => ({ prompt, echo: false }));
  const server = new ssh2.Server({ hostKeys: [readFileSync(key)] }, (connection) => {
    connection
      .on('error', () => undefined)
      .on('authentication', (context) => {
        if (context.method !== 'keyboard-interactive') return context.reject(['keyboard-interactive']);
        context.prompt(prompts, (answers) => Array.isArray(answers) && (received.push(answers), context.accept()));
      });
    connection.on('session', (accept) => accept().on('exec', (start) => start().end('in')));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close());
  return { port: server.address().port, hostKeys, keyFile: key, received };
}

for (const vendor of vendors) {
  describe(`logging in with ${vendor}`, needs('sshd', 'ssh', 'ssh-agent'), () => {
    test('each type of key works, from a file and from the agent', async (t) => {
      const server = await sshdFor(t);
      for (const type of ['ed25519', 'ecdsa', 'rsa']) {
        const key = keyPath();
        server.authorize(makeKey(key, { type, args: type === 'rsa' ? ['-b', '2048'] : [] }));
        assert.equal(await clientFor(server, vendor, { key }).where(), server.home);
        const env = await agentWith(t, key);
        assert.equal(await clientFor(server, vendor, { env }).where(), server.home);
        await assert.rejects(clientFor(server, vendor, { env, config: 'IdentitiesOnly yes' }).where(), {
          code: 'authentication-failed',
        });
      }
    });

    test('a passphrase is asked only when it could help, and is remembered until close', async (t) => {
      const server = await sshdFor(t);
      const key = keyPath();
      const publicKey = makeKey(key, { passphrase: 'open sesame' });
      rmSync(`${key}.pub`);
      const client = clientFor(server, vendor, { key, answers: ['wrong', 'open sesame'] });
      await assert.rejects(client.where(interactive), { code: 'authentication-failed' });
      server.authorize(publicKey);
      await assert.rejects(client.where(), { code: 'sign-in-required', message: /passphrase/ });
      assert.deepEqual(client.asked, []);
      assert.equal(await client.where(interactive), server.home);
      assert.equal(await client.where(), server.home);
      assert.equal(client.asked.length, 2);
      assert.match(client.asked[1], /was wrong/);
      await client.keeper.close();
      await assert.rejects(client.where(), { code: 'sign-in-required', message: /passphrase/ });
    });

    test('an encrypted PEM key with no public half works', async (t) => {
      const server = await sshdFor(t);
      const key = keyPath();
      server.authorize(makeKey(key, { type: 'ecdsa', passphrase: 'open sesame', args: ['-m', 'PEM'] }));
      rmSync(`${key}.pub`);
      assert.equal(await clientFor(server, vendor, { key, answers: ['open sesame'] }).where(interactive), server.home);
    });

    for (const method of ['password', 'keyboard-interactive']) {
      test(`${method}: parallel logins share a prompt, and a rejected password is not repeated`, async (t) => {
        const server = await sshdFor(t, { password: 'pä ss$', methods: [method] });
        const client = clientFor(server, vendor, { answers: ['pä ss$'] });
        await assert.rejects(client.where(), { code: 'sign-in-required' });
        assert.equal(failures(server), 0);
        supplyPassword(client, server.url('sftp'), 'stale');
        await assert.rejects(client.where(), { code: 'authentication-failed' });
        await assert.rejects(client.where(), { code: 'authentication-failed' });
        assert.deepEqual(client.asked, []);
        assert.deepEqual(await Promise.all([client.where(interactive), client.where(interactive)]), [
          server.home,
          server.home,
        ]);
        assert.equal(await client.where(), server.home);
        assert.equal(client.asked.length, 1);
        assert.equal(failures(server), 1);
      });
    }

    test('a key and then a password', async (t) => {
      const server = await sshdFor(t, {
        password: 'pw',
        acceptKey: true,
        config: 'AuthenticationMethods publickey,password',
      });
      assert.equal(await clientFor(server, vendor, { answers: ['pw'] }).where(interactive), server.home);
    });

    test('a one-time code is asked each time, and the saved password never answers for it', async (t) => {
      const server = await startCodeServer(t);
      const client = clientFor(server, vendor, { answers: ['111', '222'] });
      const url = `sftp://ada@127.0.0.1:${server.port}/`;
      supplyPassword(client, url, 'pw');
      await assert.rejects(client.where({ url }), { code: 'sign-in-required', message: /Verification code/ });
      for (let logins = 0; logins < 2; logins++) assert.equal(await client.where({ url, ...interactive }), 'in');
      assert.deepEqual(server.received, [
        ['pw', '111'],
        ['pw', '222'],
      ]);
    });

    test('a slow typist outlasts the timeout and a dropped connection', async (t) => {
      const server = await sshdFor(t, { password: 'pw' });
      const relay = await startRelay(server.port);
      t.after(relay.stop);
      const client = clientFor(server, vendor, { timeoutMs: 2500 });
      client.prompter.ask = async () => (relay.drop(), await sleep(2600), 'pw');
      assert.equal(await client.where({ ...interactive, url: server.url('sftp', '', relay.port) }), server.home);
    });

    test('cancelling during a prompt sends no password', async (t) => {
      const server = await sshdFor(t, { password: 'pw' });
      const client = clientFor(server, vendor);
      const controller = new AbortController();
      client.prompter.ask = () => (controller.abort(), new Promise(() => undefined));
      await assert.rejects(client.where({ ...interactive, signal: controller.signal }), { code: 'cancelled' });
      while (!/Connection (closed|reset) by authenticating/.test(server.output())) await sleep(20);
      assert.equal(failures(server), 0);
    });
  });
}

test(
  'builtin reaches the password although the agent has more keys than the server lets it try',
  needs('sshd', 'ssh-agent'),
  async (t) => {
    const server = await sshdFor(t, { password: 'pw', config: 'MaxAuthTries 3' });
    const keys = Array.from({ length: 4 }, keyPath);
    for (const key of keys) makeKey(key);
    const client = clientFor(server, 'builtin', { env: await agentWith(t, ...keys), answers: ['a', 'b', 'pw'] });
    assert.equal(await client.where(interactive), server.home);
  },
);
