import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Lockkeeper, parseLocation } from '../../../src/core';
import { REJECTED } from '../../../src/core/credentials/logins';
import { homeWith, scriptedPrompter } from '../../support/credentials';

const query = { scheme: 'https', host: 'vcs.example.test', path: '/p' };

function setUp(files, ...answers) {
  const { env, write } = homeWith(files);
  const prompter = scriptedPrompter(...answers);
  const keeper = new Lockkeeper({ environment: env, prompter });
  const { logins } = keeper;
  const server = { password: 'right', tried: [] };
  const offered = [];
  logins.onTypedAccepted(({ user, password }) => offered.push(`${user}:${password}`));
  const signIn = (interactive, request = {}) =>
    logins.signIn({ query, call: { interactive }, ...request }, async ({ user, password }) => {
      server.tried.push(`${user}:${password}`);
      return password === server.password ? user : REJECTED;
    });
  return { keeper, logins, signIn, server, offered, write, asked: prompter.asked };
}

test('many parallel requests cause one prompt, and only the accepted password is offered for saving', async () => {
  const { signIn, server, offered, asked } = setUp({}, 'ada', 'wrong', 'ada', 'right');
  const users = await Promise.all(Array.from({ length: 20 }, () => signIn(true, { realm: 'Staff\n"x"' })));
  assert.deepEqual(users, Array(20).fill('ada'));
  assert.deepEqual(asked.slice(0, 2), [
    `User name for HTTPS server vcs.example.test (realm "Staff 'x'"):`,
    `Password of ada for HTTPS server vcs.example.test (realm "Staff 'x'"):`,
  ]);
  assert.deepEqual(
    [asked.length, offered, server.tried.filter((login) => login === 'ada:wrong').length],
    [4, ['ada:right'], 1],
  );
});

test('closing forgets passwords that were typed or came in a URL, even during a sign-in', async () => {
  const { keeper, logins, signIn } = setUp({}, 'ada', 'right');
  const inUrl = { query: { ...query, user: 'bo' } };
  logins.noteUrl(parseLocation('https://bo:right@vcs.example.test/p'));
  assert.deepEqual([await signIn(true), await signIn(false), await signIn(false, inUrl)], ['ada', 'ada', 'bo']);
  await logins.signIn({ ...inUrl, call: {} }, () => keeper.close());
  logins.windDown();
  for (const request of [{}, inUrl]) await assert.rejects(signIn(false, request), { code: 'sign-in-required' });
});

test('declining answers for everyone who queued, and a later request asks again', async () => {
  const { signIn, asked } = setUp({});
  const results = await Promise.allSettled([signIn(true), signIn(true), signIn(true)]);
  assert.deepEqual(
    [asked.length, ...results.map(({ reason }) => reason.code)],
    [1, ...Array(3).fill('sign-in-required')],
  );
  await assert.rejects(signIn(true));
  assert.equal(asked.length, 2);
});

test('a rejected stored password is sent once, then leads to a prompt and never to a loop', async () => {
  const { signIn, server, asked, offered } = setUp(
    { netrc: 'machine vcs.example.test login ada password stale\n' },
    'right',
  );
  for (let poll = 0; poll < 3; poll++)
    await assert.rejects(signIn(false), { code: 'authentication-failed', message: /from netrc/ });
  assert.deepEqual([server.tried, asked], [['ada:stale'], []]);
  await signIn(true);
  await signIn(false);
  assert.deepEqual([server.tried, offered], [['ada:stale', 'ada:right', 'ada:right'], ['ada:right']]);
  assert.match(asked.join(), /^The last login was rejected. Password of ada/);
});

test('a password that stops working is not repeated, and an edit takes effect at once', async () => {
  const { signIn, server, write, offered } = setUp({ auth: '[a]\nuser=ada\npassword=right\n' });
  await signIn(false);
  server.password = 'new';
  await assert.rejects(signIn(false), { code: 'authentication-failed' });
  await assert.rejects(signIn(false), { code: 'authentication-failed' });
  write({ auth: '[a]\nuser=ada\npassword=new\n' });
  await signIn(false);
  assert.deepEqual([server.tried, offered], [['ada:right', 'ada:right', 'ada:new'], []]);
});

test('saving a login sends no rejected one again, and signs nobody out', async () => {
  const { logins, signIn, server } = setUp({ auth: '[a]\nuser=ada\npassword=stale\n' }, 'right');
  await signIn(true);
  for (const host of [query.host, 'other.test']) logins.noteSaved({ ...query, host, user: 'ada' }, 'right');
  logins.noteSaved({ ...query, host: 'other.test', user: 'ada' }, undefined);
  await signIn(false);
  assert.deepEqual(server.tried, ['ada:stale', 'ada:right', 'ada:right']);

  logins.noteSaved({ ...query, port: 443, user: 'ada' }, undefined);
  await assert.rejects(signIn(false), { code: 'authentication-failed', message: /put the name in the URL/ });
  assert.equal(server.tried.length, 3);
});

test("a saved login replaces a URL's that was rejected, and may itself be tried again", async () => {
  const { logins, signIn, server } = setUp({ netrc: 'machine vcs.example.test login ada password right\n' });
  const asAda = () => signIn(false, { query: { ...query, user: 'ada' } });
  logins.noteUrl(parseLocation('https://ada:typo@vcs.example.test/p'));
  server.password = undefined;
  for (let save = 0; save < 2; save++) {
    await assert.rejects(asAda(), { code: 'authentication-failed' });
    logins.noteSaved({ ...query, user: 'ada' }, 'right');
  }
  server.password = 'right';
  await asAda();
  assert.deepEqual(server.tried, ['ada:typo', 'ada:right', 'ada:right']);
});

test('three wrong answers end it, and a default user is not asked for', async () => {
  const { signIn, server } = setUp({}, 'one', 'two', 'three', 'right');
  await assert.rejects(signIn(true, { defaultUser: 'me' }), { code: 'authentication-failed' });
  assert.deepEqual(server.tried, ['me:one', 'me:two', 'me:three']);
});

test("a typed or URL password goes to no other scheme, host, port or user, nor to a proxy's prompt", async () => {
  const { logins, signIn, server } = setUp({}, 'ada', 'right');
  await signIn(true);
  logins.noteUrl(parseLocation('https://bo:right@vcs.example.test/x'));
  assert.equal(await signIn(false, { query: { ...query, user: 'bo' } }), 'bo');
  for (const user of [undefined, 'bo']) {
    for (const change of [{ scheme: 'http' }, { host: 'other.example.test' }, { port: 8443 }, { user: 'cy' }]) {
      await assert.rejects(signIn(false, { query: { ...query, user, ...change } }), { code: 'sign-in-required' });
    }
  }
  await assert.rejects(signIn(false, { proxy: true }), /HTTPS proxy vcs.example.test needs/);
  assert.equal(server.tried.length, 2);
});

test('a failure to sign in quotes a warning only if it is about this server', async () => {
  for (const [files, isQuoted] of [
    [{ auth: '[a]\nscheme=sftp\nhost=other.example.test\nuser=ada\n' }, false],
    [{ auth: '[a]\nhostname=other.example.test\nuser=ada\n' }, false],
    [{ auth: '[a]\nscheme=ftp\nhost=vcs.example.test\nuser=ada\npassword=a,b\n' }, false],
    [{ netrc: 'machine https://other.example.test login ada password x\n' }, false],
    [{ auth: '[a]\nhostname=vcs.example.test\nuser=ada\n' }, true],
    [{ auth: '[a]\nhost=*.example.test\nuser=ada\n' }, true],
    [{ auth: '[a]\nuser=ada\npassword=a,b\n' }, true],
    [{ netrc: 'machine https://vcs.example.test login ada password x\n' }, true],
  ]) {
    const { code, message } = await setUp(files)
      .signIn(false)
      .catch((error) => error);
    assert.deepEqual([code, message.includes(' Note: ')], ['sign-in-required', isQuoted], JSON.stringify(files));
  }
});
