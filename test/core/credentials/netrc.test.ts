import assert from 'node:assert/strict';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { parseNetrc, serialiseNetrc } from '../../../src/core/credentials/netrc';
import { findNetrc, netrcStore, reportNetrc } from '../../../src/core/credentials/netrc-store';
import { seeded } from '../../support/property';
import { scratchFolder, writeFiles } from '../../support/scratch';

const GOOD = 'machine z login zed password last';

for (const [name, text, logins, errorLines] of [
  ['values on later lines', 'machine\na\nlogin\n# who\nada password\np', ['a ada p'], []],
  ['any order, aliases and case', 'MACHINE a passwd p\n# note\nuser\nada # note', ['a ada p'], []],
  ['a password that starts with a hash', 'machine a login ada password #p', ['a ada #p'], []],
  ['a password that is a keyword', 'machine a login ada password default', ['a ada default'], []],
  ['an unquoted space', 'machine a login ada password two words', [], [1]],
  ['a passphrase that ends in a keyword', 'machine a login ada password time machine', [], [1]],
  ['a passphrase with "default" in it', 'machine a password my default login ada', [], [1]],
  ['an open quote', 'machine a login ada password "p', [], [1]],
  ['text after a quote', 'machine a login ada password "p"q', [], [1]],
  ['a missing value', 'machine a login ada password', [], [1]],
  ['a misspelt machine', 'machine a login ada\nmachin b\npassword p2', ['a ada undefined'], [2]],
  [
    'a machine that is commented out',
    'machine a login ada\n#machine b\nlogin bo password p2',
    ['a ada undefined'],
    [3],
  ],
  ['the same, password first', 'machine a login ada\n#machine b\npassword p2 login bo', [], [3]],
  ['a key before any machine', 'password p', [], [1]],
  ['a good entry later on a bad line', 'machine a oops machine b login bo password p2', ['b bo p2'], [1]],
  ['a macro after a mistake', 'oops\nmacdef m\nmachine a login no password no\n', [], [1]],
]) {
  test(`parsing ${name}`, () => {
    const { entries, errors } = parseNetrc(`${text}\n${GOOD}`);
    assert.deepEqual(
      entries.map(({ machine, login, password }) => `${machine} ${login} ${password}`),
      [...logins, 'z zed last'],
    );
    assert.deepEqual(
      errors.map(({ line }) => line),
      errorLines,
    );
  });
}

test('what is serialised is read back the same', () => {
  const pieces = fc.constantFrom(
    'a',
    'é',
    ' ',
    '\t',
    '\n',
    '\r',
    '"',
    "'",
    '\\',
    'n',
    '#',
    '\x1a',
    '\u00a0',
    'machine',
    'default',
    'macdef',
    'login',
  );
  const value = fc.array(pieces, { maxLength: 4 }).map((parts) => parts.join(''));
  const lines = fc.array(fc.constantFrom('cd /pub', ' # note', GOOD, '"'), { maxLength: 3 });
  const macros = fc.array(fc.record({ name: value, lines }), { maxLength: 2 });
  const entry = fc.record(
    { machine: fc.option(value), login: value, password: value, account: value, macros },
    { requiredKeys: ['machine', 'login', 'macros'] },
  );
  const property = fc.property(fc.record({ macros, entries: fc.array(entry, { maxLength: 4 }) }), (netrc) => {
    const plain = (each) => JSON.parse(JSON.stringify(each, (key, field) => (key === 'line' ? undefined : field)));
    assert.deepEqual(plain(parseNetrc(serialiseNetrc(netrc))), { ...plain(netrc), errors: [] });
  });
  fc.assert(property, seeded(2000));
});

test('a macro that would spill into entries is not serialised', () => {
  assert.throws(() => serialiseNetrc({ macros: [{ name: 'm', lines: ['', GOOD] }], entries: [] }), /cannot be blank/);
});

test('the file is the setting, else NETRC, else in the home folder', async () => {
  const home = writeFiles(scratchFolder(), { _netrc: '' });
  const environment = { HOME: home, NETRC: join(home, 'named') };
  assert.deepEqual(await findNetrc(environment, join(home, 'set')), { path: join(home, 'set'), isDefault: false });
  assert.deepEqual(await findNetrc(environment), { path: join(home, 'named'), isDefault: false });
  assert.deepEqual(await findNetrc({ HOME: home }, '', 'linux'), { path: join(home, '.netrc'), isDefault: true });
  assert.deepEqual(await findNetrc({ USERPROFILE: home }, '', 'win32'), {
    path: join(home, '_netrc'),
    isDefault: true,
  });
});

test("the store gives a password only to its login, and warns with the file's line", async () => {
  const text =
    'default login anon password z\nmachine H.test login ada password p1\nmachine bare.test password p2\noops';
  const path = join(writeFiles(scratchFolder(), { netrc: text }), 'netrc');
  chmodSync(path, 0o600);
  const store = netrcStore(() => Promise.resolve({ path, isDefault: true }));
  const warnings = [];
  const warn = (message) => warnings.push(message);
  const query = (host, user) => ({ scheme: 'https', host, user });
  assert.deepEqual(await store.lookUp(query('h.test'), warn), { user: 'ada', password: 'p1' });
  assert.equal(await store.lookUp(query('h.test', 'bo'), warn), undefined);
  assert.deepEqual(await store.lookUp(query('bare.test', 'bo'), warn), { user: 'bo', password: 'p2' });
  assert.equal(await store.decode(query('h.test', 'ada'), undefined, warn), 'p1');
  assert.equal(await store.decode(query('bare.test', 'bo'), undefined, warn), undefined);
  assert.ok(warnings[0].startsWith(`${path}:4: A word here`));
});

test('only a default file with passwords is refused for its mode or owner', () => {
  const judge = (file, isDefault = true) => {
    const { failure, problems } = reportNetrc(
      { path: '/n', exists: true, text: GOOD, mode: 0o600, ...file },
      isDefault,
    );
    return [failure !== undefined, ...problems.map(({ code }) => code)];
  };
  assert.deepEqual(judge({}), [false]);
  for (const mode of [0o640, 0o620, 0o604, 0o602]) assert.deepEqual(judge({ mode }), [true, 'permissions']);
  assert.deepEqual(judge({ ownedByOther: true }), [true, 'owner']);
  assert.deepEqual(judge({ mode: 0o644 }, false), [false, 'permissions']);
  assert.deepEqual(judge({ mode: 0o644, text: 'machine a login ada' }), [false]);
});

test('the report marks a duplicate, and holds no secret', () => {
  const text =
    'machine a login ada password s3cret\nmachine A login ada account s3cret\nmachine a login bo password my machine s3cret';
  const report = reportNetrc({ path: '/n', exists: true, text }, true);
  assert.deepEqual(
    report.problems.map(({ line, code }) => [line, code]),
    [
      [2, 'shadowed'],
      [3, 'syntax'],
    ],
  );
  assert.deepEqual(report.entries[0], { line: 1, name: 'a', user: 'ada', scope: 'a', secret: 'password' });
  assert.doesNotMatch(JSON.stringify(report), /s3cret/);
});
