import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { isPasswordPrompt } from '../../../../src/core/transport/ssh/vendor';
import { needs } from '../../../support/programs';
import { freePort } from '../../../support/servers/process';
import { startRelay } from '../../../support/servers/relay';
import { clientFor, sshdFor, vendors } from './client-setup';

test("only a prompt for the account's password counts as one", () => {
  for (const prompt of ['Password: ', "ada@box9's password: ", 'Password for ada@box9:'])
    assert.ok(isPasswordPrompt(prompt), prompt);
  for (const prompt of ['New password: ', 'One-time password (OATH) for ada: ', 'Verification code: '])
    assert.ok(!isPasswordPrompt(prompt), prompt);
});

for (const vendor of vendors) {
  describe(`channels of ${vendor}`, needs('sshd', 'ssh'), () => {
    test('SFTP is a raw stream, a drop is reported, and closing ends the connection', async (t) => {
      const server = await sshdFor(t);
      const relay = await startRelay(server.port);
      t.after(relay.stop);
      const open = () =>
        clientFor(server, vendor).open({ subsystem: 'sftp' }, { url: server.url('sftp', '', relay.port) });
      const channel = await open();
      channel.write(Buffer.from([0, 0, 0, 5, 1, 0, 0, 0, 3]));
      const version = await new Promise((resolve, reject) => channel.listen(resolve, reject));
      assert.deepEqual([...version.subarray(4, 9)], [2, 0, 0, 0, 3]);
      channel.close();
      channel.close();
      while (relay.open > 0) await sleep(10);
      const second = await open();
      relay.drop();
      assert.equal((await new Promise((resolve) => second.listen(assert.fail, resolve))).code, 'connection-lost');
    });

    test('the end tells the status and the last words', async (t) => {
      const client = clientFor(await sshdFor(t), vendor);
      assert.match(
        (await client.run('printf "disk\\033 full" >&2; exit 3')).cause.message,
        /\(exit status 3: disk\uFFFD full\)/,
      );
      assert.match((await client.run('no-such-bzr serve')).cause.message, /no program "no-such-bzr".*BZR_REMOTE_PATH/);
    });

    test('a closed port, and a silent, dripping or endless server, each fail', async (t) => {
      const client = clientFor({ hostKeys: [] }, vendor, { timeoutMs: 700 });
      const at = (port) => client.where({ url: `sftp://127.0.0.1:${port}/` });
      await assert.rejects(
        clientFor({ hostKeys: [] }, vendor).where({ url: `sftp://127.0.0.1:${await freePort()}/` }),
        { code: 'unreachable' },
      );
      for (const [text, code] of [
        ['', /timeout/],
        ['x', /timeout/],
        ['x\r\n'.repeat(50_000), /protocol|connection-lost|timeout/],
      ]) {
        const server = createServer((socket) => {
          const timer = setInterval(() => socket.write(text), 20);
          socket
            .resume()
            .on('error', () => undefined)
            .on('close', () => clearInterval(timer));
        });
        await once(server.listen(0, '127.0.0.1'), 'listening');
        t.after(() => server.close());
        await assert.rejects(at(server.address().port), { code });
      }
    });
  });
}
