import assert from 'node:assert/strict';
import { chmodSync } from 'node:fs';
import { test } from 'node:test';
import { parseLocation, queryFor } from '../../../src/core';
import { CredentialResolver } from '../../../src/core/credentials/resolver';
import { storeRank } from '../../../src/core/credentials/stores';
import { homeWith } from '../../support/credentials';

function setUp(files) {
  const home = homeWith(files);
  const resolver = new CredentialResolver(home.env, undefined, 100);
  const resolve = (url) => resolver.resolve(queryFor(parseLocation(url)), parseLocation(url).password);
  const login = async (url) => (({ user, password, source }) => [user, password, source])(await resolve(url));
  return { ...home, resolver, resolve, login };
}

test('the order is URL, section, saved store, netrc, and a later source never changes the user', async () => {
  const { resolver, login, write } = setUp({
    auth: '[a]\nhost=H.test\nuser=ada\npassword=conf\n',
    netrc: 'machine h.test login bo password rc-bo\nmachine h.test login ada password rc-ada\n',
  });
  const saved = resolver.stores.register(
    { name: 'saved', lookUp: () => ({ user: 'ada', password: 'saved' }) },
    storeRank.saved,
  );
  assert.deepEqual(await login('https://ada:url@h.test/'), ['ada', 'url', 'url']);
  assert.deepEqual(await login('https://h.TEST/'), ['ada', 'conf', 'authentication.conf']);
  assert.deepEqual(await login('https://bo@h.test/'), ['bo', 'rc-bo', 'netrc']);
  assert.deepEqual(await login('https://cy@h.test/'), ['cy', null, 'url']);
  assert.deepEqual(await login('sftp://h.test/'), ['ada', 'saved', 'saved']);
  write({ auth: '[a]\nuser=ada\n' });
  assert.deepEqual(await login('https://h.test/'), ['ada', 'saved', 'saved']);
  saved.dispose();
  assert.deepEqual(await login('https://h.test/'), ['ada', 'rc-ada', 'netrc']);
  assert.deepEqual(await login('bzr+ssh://h.test/'), ['ada', null, 'authentication.conf']);
});

test('a token and verify_certificates come from the matching section', async () => {
  const { resolve } = setUp({
    auth: '[a]\nhost=h.test\ntoken=abc\nverify_certificates=no\n[b]\ntoken=def\ntoken_scheme=Token\n',
  });
  const [first, second, overFtp] = await Promise.all(
    ['https://h.test/', 'bzr+https://i.test/', 'ftp://h.test/'].map(resolve),
  );
  assert.deepEqual(
    [first.token, first.verifyCertificates, first.section],
    [{ scheme: 'Bearer', value: 'abc' }, false, 'a'],
  );
  assert.deepEqual(
    [second.token, second.verifyCertificates, overFtp.token],
    [{ scheme: 'Token', value: 'def' }, true, null],
  );
});

test('a store that fails, hangs or answers nonsense hides no other, and its error is not repeated', async () => {
  const { resolver, resolve } = setUp({ netrc: 'default login ada password rc\n' });
  const lookUps = {
    fails: () => Promise.reject(new Error('marker')),
    hangs: () => new Promise(() => {}),
    odd: () => ({ user: 7, password: {} }),
  };
  for (const [name, lookUp] of Object.entries(lookUps)) resolver.stores.register({ name, lookUp }, storeRank.saved);
  const { password, warnings } = await resolve('https://h.test/');
  assert.deepEqual([password, warnings.length, warnings.join().includes('marker')], ['rc', 2, false]);
});

test("a plugin takes no other store's name, and sees only the sections that name it", async () => {
  const { resolver, login } = setUp({
    auth: '[a]\nhost=a.test\nuser=ada\npassword=marker\n[b]\nhost=b.test\nuser=bo\npassword=cba\npassword_encoding=mirror\n',
  });
  assert.throws(() => resolver.stores.register({ name: 'plain', decode: () => '' }), { code: 'already-exists' });
  const seen = [];
  resolver.stores.register({
    name: 'mirror',
    decode: (query, encoded) => (seen.push(query, encoded), [...encoded].reverse().join('')),
    lookUp: (query) => void seen.push(query),
  });
  assert.deepEqual(await login('https://b.test/'), ['bo', 'abc', 'authentication.conf']);
  for (const url of ['https://a.test/', 'https://cy:marker@c.test/', 'sftp://a.test/']) await login(url);
  assert.equal(seen.length, 3);
  assert.doesNotMatch(JSON.stringify(seen), /marker/);
});

test('each problem of authentication.conf is on its line, and quotes no secret', async () => {
  const lines = [
    ['marker=outside', 'outside-section'],
    ['[wide]', ''],
    ['host=.example.test', ''],
    ['user=ada', ''],
    ['password=marker#x', 'cut-by-hash permissions'],
    ['[narrow]', 'shadowed'],
    ['host=vcs.example.test', ''],
    ['user=ada', ''],
    ['password=marker,x', 'comma-list'],
    ['[other user]', ''],
    ['host=vcs.example.test', ''],
    ['user=bo', ''],
    ['scheme=sftp', 'scheme'],
    ['marker=', 'unknown-key'],
    ['[ssh]', ''],
    ['scheme=ssh', ''],
    ['user=cy', ''],
    ['password=marker', 'ssh-password'],
    ['port=marker', 'port'],
    ['[nobody]', 'no-user'],
    ['password_encoding=marker', 'unknown-encoding'],
    ['verify_certificates=marker', 'not-boolean'],
    ['[broken]', ''],
    ['marker', 'syntax'],
    ['user=ada password=marker', 'syntax'],
  ];
  const { resolver, authPath } = setUp({ auth: lines.map(([text]) => text).join('\n') });
  chmodSync(authPath, 0o644);
  const [report] = await resolver.reports();
  const codesOn = (line) =>
    report.problems
      .filter((problem) => problem.line === line)
      .map(({ code }) => code)
      .join(' ');
  assert.deepEqual(
    lines.map(([text], index) => [text, codesOn(index + 1)]),
    lines,
  );
  assert.doesNotMatch(JSON.stringify(report), /marker/);
});
