import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Logins } from '../../../src/core/credentials/logins';
import { silentLogger } from '../../../src/core/support/prompter';

test('at shutdown, the last accepted login serves although the stores have gone', async () => {
  let password = 'secret';
  const resolver = { resolve: async () => ({ user: 'ada', password, warnings: [] }) };
  const logins = new Logins(resolver, undefined, silentLogger);
  const signIn = (host) => logins.signIn({ query: { scheme: 'ftp', host }, call: {} }, async (login) => login.password);
  assert.equal(await signIn('one'), 'secret');
  password = null;
  logins.noteSaved({ scheme: 'ftp', host: 'one', user: 'ada' }, undefined);
  await assert.rejects(signIn('one'), { code: 'sign-in-required' });
  logins.windDown();
  assert.equal(await signIn('one'), 'secret');
  await assert.rejects(signIn('two'), { code: 'sign-in-required' });
});
