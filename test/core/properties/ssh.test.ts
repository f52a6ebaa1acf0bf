// Properties of the readers of ssh's prompts and key files.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { Kept } from '../../../src/core/support/kept';
import { silentLogger } from '../../../src/core/support/prompter';
import { findIdentities } from '../../../src/core/transport/ssh/identities';
import { OpenSshPrompts } from '../../../src/core/transport/ssh/openssh-prompts';
import { mutated, textOf } from '../../support/arbitraries';
import { seeded } from '../../support/property';
import { scratchFolder } from '../../support/scratch';

const [TARGET_PID, JUMP_PID] = [1, 2];
const PASSPHRASE_PROMPT = "Enter passphrase for key '/k': ";

const serverWords = textOf(
  [
    PASSPHRASE_PROMPT,
    "The authenticity of host 'h' is in doubt.\nED25519 key fingerprint is SHA256:a.\n",
    'Password: ',
    '(bo@h) ',
    ...['\n', '\r', '\x1b[2J', '\u202e', ' '],
  ],
  { maxLength: 3 },
);

test("a server's own prompt never gets a key's passphrase, nor a jump host's the password", async () => {
  const property = fc.asyncProperty(serverWords, fc.constantFrom(TARGET_PID, JUMP_PID), async (words, pid) => {
    const asked = [];
    const prompter = {
      ask: async ({ message }) => (asked.push(message) === 1 ? 'the passphrase' : 'typed'),
      confirm: () => assert.fail('A server asked for a confirmation.'),
    };
    const network = { logger: silentLogger, prompter, kept: new Kept() };
    const dial = { network, call: { interactive: true }, password: async () => 'the password' };
    const prompts = new OpenSshPrompts({ server: 'h', userKnownHosts: [] }, 'bo', dial, true);
    await prompts.answer({ prompt: PASSPHRASE_PROMPT, kind: '', pid: 3 }, TARGET_PID);

    const answer = await prompts.answer({ prompt: `(bo@h) ${words}`, kind: '', pid }, TARGET_PID);
    assert.equal(answer, pid === TARGET_PID && words.trim() === 'Password:' ? 'the password' : 'typed');
    assert.doesNotMatch(asked.join(''), /[\p{Cc}\u202e]/u);
  });
  await fc.assert(property, seeded(300));
});

test('an encrypted key file gives its public key, and a damaged one is passed over or signs nothing', async () => {
  const path = join(scratchFolder(), 'key');
  execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-a', '1', '-N', 'open sesame', '-f', `${path}-whole`]);
  const whole = readFileSync(`${path}-whole`, 'utf8');
  const identitiesIn = (content) => {
    writeFileSync(path, content);
    const target = { agents: [], identityFiles: [path], config: { values: new Map() } };
    return findIdentities(target, { network: { logger: silentLogger, kept: new Kept() }, call: {} });
  };
  const [{ publicKey }] = await identitiesIn(whole);
  assert.equal(publicKey.getPublicSSH().toString('base64'), readFileSync(`${path}-whole.pub`, 'utf8').split(' ')[1]);

  const [, head, body, foot] = /^(.*\n)([^-]*)(.*\n)$/.exec(whole);
  const damagedInside = mutated(fc.constant(Buffer.from(body, 'base64'))).map(
    (bytes) => `${head}${bytes.toString('base64')}\n${foot}`,
  );
  const property = fc.asyncProperty(fc.oneof(damagedInside, mutated(fc.constant(whole))), async (damaged) => {
    for (const identity of await identitiesIn(damaged)) {
      assert.equal(identity.path, path);
      assert.equal(await identity.sign(Buffer.from('a'), {}), undefined);
    }
  });
  await fc.assert(property, seeded());
});
