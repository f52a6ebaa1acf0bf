import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { formatLockInfo, parseLockInfo } from '../../../src/core/bazaar/lock-info';
import cases from '../../cases/lock-info.json';
import { askBreezy } from '../../support/breezy-library';
import { needs } from '../../support/programs';

const pieces = [
  'Bo',
  ' ',
  ': ',
  ' #',
  "'",
  '"',
  '\\',
  'ë',
  '日',
  '🔒',
  '\t',
  '\n',
  '-',
  '<b@x.test>',
  'a long name '.repeat(5),
  '1',
  '!',
  '\x1b',
];
const names = [
  ...[
    'Bo <bo@example.test>',
    'Zoë',
    'Ops: Ada',
    'Ada #2',
    "O'Neil",
    "'Bo'",
    '"Bo" <b@x.test>',
    'DOMAIN\\bo',
    'null',
    'yes',
    '~',
    '0123',
  ],
  ...[
    '1e3',
    '2023-11-14',
    '- x',
    '[x]',
    '{x}',
    '*x',
    '&x',
    '!!binary x',
    '| x',
    '@x',
    ' padded ',
    'a\nb',
    'a\n\nb\n',
    'a\u00a0b',
    'a\x85b',
    'a\u2028b',
  ],
  ...['word '.repeat(40).trim(), 'Zoë '.repeat(40).trim(), 'a: b '.repeat(40).trim()],
  ...fc.sample(fc.string({ unit: fc.constantFrom(...pieces), minLength: 1, maxLength: 8 }), { seed: 1, numRuns: 300 }),
];

const ours = (name: string) =>
  formatLockInfo({ host: name, nonce: 'k3j2h1', pid: 4242, seconds: 1_700_000_000, user: name });
const infoOf = (name: string) => ({
  nonce: 'k3j2h1',
  holder: { user: name, host: name, pid: 4242, since: '2023-11-14T22:13:20.000Z' },
});
const parse = (text: string) => parseLockInfo(Buffer.from(text));

for (const { name, text, base64, state, holder } of cases) {
  test(`case: ${name}`, () => {
    const info = parseLockInfo(text === undefined ? Buffer.from(base64, 'base64') : Buffer.from(text));
    assert.equal(info ? 'held' : 'corrupt', state);
    for (const [field, value] of Object.entries(holder)) assert.equal(info?.holder[field], value, field);
  });
}

test("we read the names that Breezy's writer wrote", needs('brz'), () => {
  const code = `
from breezy.lockdir import LockHeldInfo
def answer(name):
    return LockHeldInfo(dict(hostname=name, nonce="k3j2h1", pid=4242, start_time=1700000000, user=name)).to_bytes().decode()`;
  askBreezy(code, names).forEach((text: string, index: number) => assert.deepEqual(parse(text), infoOf(names[index])));
});

test('Breezy reads the names that we wrote', needs('brz'), () => {
  const code = `
from breezy.lockdir import LockHeldInfo
def answer(text):
    info = LockHeldInfo.from_info_file_bytes(text.encode())
    return [info.get(key) for key in ("user", "hostname", "nonce", "pid")]`;
  const expected = names.map((name) => [name, name, 'k3j2h1', 4242]);
  assert.deepEqual(
    askBreezy(
      code,
      names.map((name) => String(ours(name))),
    ),
    expected,
  );
});

test('we read what we wrote, and an ordinary name is written as bzr would', () => {
  for (const name of names) assert.deepEqual(parseLockInfo(ours(name)), infoOf(name));
  assert.match(String(ours('Zoë <z@example.test>')), /^user: Zoë <z@example.test>$/m);
});

test("the flat form's values are literal, and a tab continues one", () => {
  for (const user of ['"Bo" <b@x.test>', "'t Hart <h@x.test>", '"Bo" #2', '[bot]', '*x', 'null', '!!binary x']) {
    assert.equal(parse(`user: ${user}\n`)?.holder.user, user);
  }
  assert.equal(parse('user: one\n\ttwo\npid: 1\n')?.holder.user, 'one\ntwo');
});

test('a number that cannot be a pid or a time is not recorded', () => {
  for (const value of ['-1', 'abc', '0x10', '1e3', '9'.repeat(30), '']) {
    assert.deepEqual(parse(`user: bo\npid: ${value}\nstart_time: ${value}\n`)?.holder, {
      user: 'bo',
      host: null,
      pid: null,
      since: null,
    });
  }
});

test('a file that is not a record is corrupt', () => {
  for (const text of ['<html>Sign in</html>', 'error: not found\n', 'pid: 42\n\0\0\0', '- a\n'])
    assert.equal(parse(text), undefined);
});

test('a record that was cut short never throws', () => {
  const whole = Buffer.from(
    'user: "Zo\\xEB\\\n  \\ x"\nhostname: \'0123\'\nstart_time:\n  secs_since_epoch: 1700000000\npid: 1\n',
  );
  for (let length = 0; length <= whole.length; length++)
    assert.doesNotThrow(() => parseLockInfo(whole.subarray(0, length)));
});
