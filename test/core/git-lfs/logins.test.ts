// The ways in which people give Git a login.
import assert from 'node:assert/strict';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { writeFiles } from '../../support/scratch';
import { fakeServer, openTree, plainRepository } from './support';

const TOKEN = 'hidden0123456789abcdefgh';
const helper = (user, password) => [
  'credential.helper',
  `!f() { echo username=${user}; echo password=${password}; }; f`,
];

/** `sent` gives each login that the server has seen. */
async function setUp(accepted, { inUrl = '', settings = [], home = {} } = {}) {
  const { url, requests } = await fakeServer(({ headers }) =>
    headers.authorization === `Basic ${btoa(accepted)}` ? [200, { ours: [], theirs: [] }] : [401, ''],
  );
  const clone = await plainRepository([['remote.origin.url', `${url.replace('//', `//${inUrl}`)}/game`], ...settings]);
  writeFiles(clone.home, home);
  for (const name of Object.keys(home)) chmodSync(join(clone.home, name), 0o600);
  const sent = () =>
    requests.flatMap(({ headers }) => (headers.authorization ? atob(headers.authorization.slice(6)) : []));
  return { tree: await openTree(clone), sent };
}

for (const [name, accepted, options] of [
  ['the user of a URL', `${TOKEN}:`, { inUrl: `${TOKEN}@` }],
  ['the password of a URL with no user', `:${TOKEN}`, { inUrl: `:${TOKEN}@` }],
  ["a helper's password with no user", `:${TOKEN}`, { settings: [helper('', TOKEN)] }],
] as const) {
  test(`a token serves as ${name}`, async () => {
    assert.deepEqual(await (await setUp(accepted, options)).tree.list({}), []);
  });
}

test('a user that is no valid token is tried once, and never shown', async () => {
  const { tree, sent } = await setUp('ada:pw', { inUrl: `${TOKEN}@` });
  const fails = () => assert.rejects(tree.list({}), ({ message }) => !message.includes('hidden'));
  await fails();
  const count = sent().length;
  await fails();
  assert.equal(sent().length, count);
});

test('a person gets no empty password', async () => {
  for (const user of ['ada', 'ada.lovelace%40example.test']) {
    const { tree, sent } = await setUp('ada:pw', { inUrl: `${user}@` });
    await assert.rejects(tree.list({}), { code: 'sign-in-required' });
    assert.deepEqual(sent(), []);
  }
  const { tree, sent } = await setUp(`${TOKEN}:pw`, { inUrl: `${TOKEN}@`, settings: [helper(TOKEN, 'pw')] });
  await tree.list({});
  assert.deepEqual(sent(), [`${TOKEN}:pw`]);
});

for (const [file, text] of Object.entries({
  '.netrc': 'default login bo password other\n',
  '.hgrc': '[auth]\nall.prefix = *\nall.schemes = http\nall.username = bo\nall.password = other\n',
  '.config/breezy/authentication.conf': '[DEFAULT]\nuser = bo\npassword = other\n',
})) {
  test(`a catch-all in ${file} comes after Git's helper`, async () => {
    const home = { [file]: text };
    const { tree, sent } = await setUp('ada:pw', { home, settings: [helper('ada', 'pw')] });
    await tree.list({});
    assert.deepEqual(sent(), ['ada:pw']);
    assert.deepEqual(await (await setUp('bo:other', { home })).tree.list({}), []);
  });
}

test("an entry that names the host comes before Git's helper", async () => {
  const home = { '.netrc': 'machine 127.0.0.1 login bo password other\n' };
  assert.deepEqual(await (await setUp('bo:other', { home, settings: [helper('ada', 'pw')] })).tree.list({}), []);
});

test("a helper's login serves though the URL names an organisation", async () => {
  const { tree, sent } = await setUp('ada:pw', { inUrl: 'org@', settings: [helper('ada', 'pw')] });
  await tree.list({});
  assert.deepEqual(sent(), ['ada:pw']);
});

test("the clone's helper serves where the server also offers Kerberos", async () => {
  const { url } = await fakeServer(({ headers }) =>
    headers.authorization === `Basic ${btoa('ada:pw')}`
      ? [200, { ours: [], theirs: [] }]
      : [401, '', { 'www-authenticate': 'Negotiate, Basic realm="x"' }],
  );
  const clone = await plainRepository([['remote.origin.url', url.replace('//', '//org@')], helper('ada', 'pw')]);
  assert.deepEqual(await (await openTree(clone)).list({}), []);
});

test('a person who lists locks may take their time over a helper', async () => {
  const { url } = await fakeServer(({ headers }) => (headers.authorization ? [200, { theirs: [] }] : [401, '']));
  const slow = ['credential.helper', '!f() { sleep 1; echo username=ada; echo password=pw; }; f'];
  const clone = await plainRepository([['remote.origin.url', `${url}/game`], slow]);
  const tree = await openTree(clone, { storePatienceMs: 300 });
  await assert.rejects(tree.list({}), { code: 'sign-in-required', message: /did not answer in time/ });
  assert.deepEqual(await tree.list({ interactive: true }), []);
});

test('a repository that is hidden behind 404, as on GitLab, wants a login', async () => {
  const { url } = await fakeServer(({ headers }) =>
    headers.authorization === `Basic ${btoa('ada:pw')}`
      ? [200, { locks: [], ours: [], theirs: [] }]
      : [404, { message: 'Not found.', documentation_url: 'https://forge.test/help' }],
  );
  const list = async (settings, options = {}) => {
    const clone = await plainRepository([['remote.origin.url', `${url}/game`], ...settings]);
    return (await openTree(clone, options)).list({ interactive: true });
  };
  await assert.rejects(list([]), { code: 'sign-in-required' });
  await assert.rejects(list([helper('cy', 'pw')]), { code: 'not-found', message: /hides it from you/ });
  assert.deepEqual(await list([helper('ada', 'pw')]), []);
  assert.deepEqual(await list([], { prompter: { ask: async ({ secret }) => (secret ? 'pw' : 'ada') } }), []);
});
