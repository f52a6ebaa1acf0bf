import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { describe, test } from 'node:test';
import { parseKnownHosts } from '../../../../src/core/transport/ssh/known-hosts';
import { needs } from '../../../support/programs';
import { makeKey } from '../../../support/servers/sshd';
import { clientFor, keyPath, sshdFor, vendors } from './client-setup';

const interactive = { interactive: true };

test('known_hosts patterns', () => {
  const matches = (hosts, name) => parseKnownHosts(`${hosts} ssh-ed25519 AAAA comment\r\n`, 'file', name).length === 1;
  assert.ok(matches('a,*.Example.test', 'vcs.example.test'));
  assert.ok(matches('[box?]:2222', '[box9]:2222'));
  assert.ok(!matches('box?', 'box'));
  assert.ok(!matches('box9', '[box9]:2222'));
  assert.ok(!matches('*.test,!bad.test', 'bad.test'));
  assert.ok(!matches('# box9', 'box9'));
});

for (const vendor of vendors) {
  describe(`host keys with ${vendor}`, needs('sshd', 'ssh'), () => {
    test('an unknown key is shown by its fingerprint, and kept only once accepted', async (t) => {
      const server = await sshdFor(t);
      const earlier = `other.test ${server.hostKeys[0]}`;
      const client = clientFor(server, vendor, {
        knownHosts: earlier,
        config: 'HashKnownHosts yes',
        answers: [false, true],
      });
      await assert.rejects(client.where(), { code: 'host-key' });
      assert.deepEqual(client.asked, []);
      await assert.rejects(client.where(interactive), { code: 'host-key' });
      assert.equal(readFileSync(client.knownHostsFile, 'utf8'), earlier);
      assert.equal(await client.where(interactive), server.home);
      const fingerprint = execFileSync('ssh-keygen', ['-lf', '-'], {
        input: server.hostKeys[0],
        encoding: 'utf8',
      }).split(' ')[1];
      assert.ok(client.asked[1].includes(`${fingerprint}\n`));
      const knownHosts = readFileSync(client.knownHostsFile, 'utf8');
      assert.equal(knownHosts.slice(0, earlier.length + 4), `${earlier}\n|1|`);
      for (const reader of vendors) assert.equal(await clientFor(server, reader, { knownHosts }).where(), server.home);
    });

    test('a changed or revoked key is refused before any login', async (t) => {
      const server = await sshdFor(t);
      const name = `[127.0.0.1]:${server.port}`;
      const cases = [
        [`${name} ${makeKey(keyPath())}\n`, /has changed/],
        [`${name} ${makeKey(keyPath(), { type: 'ecdsa' })}\n`, /has changed/],
        [`${name} ${server.hostKeys[0]}\n@revoked * ${server.hostKeys[0]}\n`, /revoked/],
      ];
      for (const [knownHosts, message] of cases) {
        const client = clientFor(server, vendor, { knownHosts, config: 'StrictHostKeyChecking no', answers: [true] });
        await assert.rejects(client.where(interactive), { code: 'host-key', message });
        assert.deepEqual(client.asked, []);
      }
      assert.doesNotMatch(server.output(), /ada/);
    });

    test('the type that is known is preferred, under a HostKeyAlias too', async (t) => {
      const server = await sshdFor(t, { hostKeyTypes: ['ed25519', 'ecdsa'] });
      const client = clientFor(server, vendor, {
        knownHosts: `vault ${server.hostKeys[1]}\n`,
        config: 'HostKeyAlias vault',
      });
      assert.equal(await client.where(), server.home);
    });
  });
}
