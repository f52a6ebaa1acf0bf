import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { decodeFile } from '../../../src/core/support/decode-text';
import { formatDuration, plural } from '../../../src/core/support/format';
import { printable, printableJson, redactCommandLine, withoutUrlPasswords } from '../../../src/core/support/safe-text';
import { seeded } from '../../support/property';

test('a file reads the same however it was saved', () => {
  const text = 'user=Zoë €\nhost=box9\n';
  const wide = (content: string) => Buffer.from(content, 'utf16le');
  const files = [
    ...[text, `\uFEFF${text}`, `${text}\x1a`].map((content) => Buffer.from(content)),
    ...['\r\n', '\r', '\r\r\n'].map((ending) => Buffer.from(text.replaceAll('\n', ending))),
    ...[text, `\uFEFF${text}`].flatMap((content) => [wide(content), wide(content).swap16()]),
  ];
  for (const file of files) assert.deepEqual(decodeFile(file), { text, guessedCodePage: false });
});

test('bytes that are not Unicode are read as Windows-1252, and that is said', () => {
  assert.deepEqual(decodeFile(Buffer.from('Zo\xeb \x80', 'latin1')), { text: 'Zoë €', guessedCodePage: true });
});

test('a line in a code page does not spoil the UTF-8 beside it', () => {
  const file = Buffer.concat([Buffer.from('user: Zoë\n'), Buffer.from('hostname: büro\n', 'latin1')]);
  assert.deepEqual(decodeFile(file), { text: 'user: Zoë\nhostname: büro\n', guessedCodePage: true });
});

test('printable text moves no cursor, starts no line and reorders nothing', () => {
  assert.equal(printable('a\x1b[2J\r\nb\u202ec\x9bZoë'), 'a\uFFFD[2J  b\uFFFDc\uFFFDZoë');
  assert.equal(printable('abcdef', 3), 'abc…');
});

test('printable JSON is inert, and parses to the same value', () => {
  const hostile = fc.string({
    unit: fc.constantFrom('\x1b', '\x7f', '\x9b', '\u202e', '\u2028', '\n', '\\', '"', 'ë'),
  });
  const check = fc.property(hostile, (text) => {
    assert.deepEqual(JSON.parse(printableJson({ text })), { text });
    assert.match(printableJson({ text }), /^[\n -~ë]*$/);
  });
  fc.assert(check, seeded());
});

test('passwords are dropped from URLs in a text', () => {
  for (const password of ['secret', 'se@cret', 'se:cret', 'se/cret', '12345', 'x'.repeat(3000)]) {
    assert.equal(withoutUrlPasswords(`See sftp://bo:${password}@host.test/x now`), 'See sftp://bo@host.test/x now');
  }
});

test('URLs without a password stay whole', () => {
  for (const url of [
    'sftp://bo@host.test:22/x',
    'http://host.test:8080/a@b',
    'http://[::1]:8080/a@b',
    'sftp://bo@[::1]/a@b',
    'file:///a:b@c',
  ]) {
    assert.equal(withoutUrlPasswords(url), url);
  }
});

test('a command line is shown without its secrets', () => {
  const shown = redactCommandLine([
    'brz',
    'push',
    'ftp://bo:s3@h/x',
    '--password',
    's3',
    '--token=s3',
    'https://s3@h/x',
    'ftp://bo:s3 s3@h/y',
  ]);
  assert.equal(shown, 'brz push ftp://bo@h/x --password *** --token=*** https://***@h/x ftp://bo@h/y');
});

test("a command line is shown without the secrets of short options, or of a shell's script", () => {
  const lines = {
    'curl -u bo:s3 -Ubo:s3 --user=bo:s3': 'curl -u bo:*** -Ubo:*** --user=bo:***',
    'mysql -ps3 && sshpass -p s3 git add -p file': 'mysql -p*** && sshpass -p *** git add -p file',
    'tool --password s3 TOKEN=s3': 'tool --password *** TOKEN=***',
    'git push -u ssh://bo:s3@h/x a:b': 'git push -u ssh://bo@h/x a:b',
  };
  for (const [line, shown] of Object.entries(lines)) {
    assert.equal(redactCommandLine(line.split(' ')), shown);
    assert.equal(redactCommandLine(['sh', '-c', line]), `sh -c ${shown}`);
  }
});

test('durations show their two largest units', () => {
  const seconds = [0, 59.9, 60, 3599, 3600, 86_399, 86_400 * 4 + 7200];
  assert.deepEqual(
    seconds.map((each) => formatDuration(each * 1000)),
    ['0s', '59s', '1m 0s', '59m 59s', '1h 0m', '23h 59m', '4d 2h'],
  );
  assert.deepEqual(
    [0, 1, 2].map((count) => plural(count, 'lock')),
    ['0 locks', '1 lock', '2 locks'],
  );
});
