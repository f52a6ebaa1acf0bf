import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { decodeRecord } from '../../../src/core/bazaar/lock-info';
import { decodeText } from '../../../src/core/support/decode-text';
import { formatDuration, plural } from '../../../src/core/support/format';
import { printable, printableJson, redactCommandLine, withoutUrlPasswords } from '../../../src/core/support/safe-text';
import { seeded } from '../../support/property';

test('a file reads the same however it was saved', () => {
  const text = 'user=Zoë €\nhost=box9\n';
  const wide = (content: string) => Buffer.from(content, 'utf16le');
  const files = [
    ...[text, `\uFEFF${text}`, `${text}\x1a`].map((content) => Buffer.from(content)),
    ...['\r\n', '\r', '\r\r\n'].map((ending) => Buffer.from(text.replaceAll('\n', ending))),
    ...[`\uFEFF${text}`].flatMap((content) => [wide(content), wide(content).swap16()]),
  ];
  for (const file of files) assert.equal(decodeText(file), text);
});

test('bytes that are not Unicode are read as Windows-1252', () => {
  assert.equal(decodeText(Buffer.from('Zo\xeb \x80', 'latin1')), 'Zoë €');
});

test('in the record of a Bazaar lock, a line in a code page does not spoil the UTF-8 beside it', () => {
  const file = Buffer.concat([Buffer.from('user: Zoë\n'), Buffer.from('hostname: büro\n', 'latin1')]);
  assert.equal(decodeRecord(file), 'user: Zoë\nhostname: büro\n');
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

test("Git's secrets are masked in whole arguments, in the pieces that ps leaves, and in a script", () => {
  const token = 'S3'.repeat(18);
  const cases: [string[], string][] = [
    [['-c', 'http.extraHeader=Authorization: Bearer s3'], '-c http.extraHeader=***'],
    [['-c', 'http.extraHeader=Authorization:Basic s3=='], '-c http.extraHeader=***'],
    [['-c', 'http.extraHeader=X-Own-Header: s3'], '-c http.extraHeader=***'],
    [['-c', 'http.extraHeader=Cookie: a=s3; b=s3'], '-c http.extraHeader=***'],
    [['-c', 'http.https://h/.extraheader=AUTHORIZATION: basic s3'], '-c http.https://h/.extraheader=***'],
    [['-c', 'credential.helper=!f(){ echo password=s3 s3; }; f'], '-c credential.helper=***'],
    [['-c', 'credential.https://h.helper=!f() { printf password=%s s3; }; f'], '-c credential.https://h.helper=***'],
    [['-c', 'url.https://s3@h/.insteadOf=https://h/'], '-c url.https://***@h/.insteadOf=https://h/'],
    [['-c', 'url.https://oauth2:s3@h/.insteadOf=https://h/'], '-c url.https://***@h/.insteadOf=https://h/'],
    [['-c', 'http.proxy=bo:s3@h:8080'], '-c http.proxy=bo@h:8080'],
    [['--config', 'auth.x.password=s3'], '--config auth.x.password=***'],
    [['--config=auth.x.password=s3'], '--config=auth.x.password=***'],
    [['config', 'github.token', 's3'], 'config github.token ***'],
    [['config', 'http.extraHeader', 'Authorization: Bearer s3'], 'config http.extraHeader ***'],
    [['config', 'credential.helper', '!f() { echo s3; }; f'], 'config credential.helper ***'],
    [['-H', 'PRIVATE-TOKEN: s3'], '-H PRIVATE-TOKEN:***'],
    [['https://h/x?a=1&access_token=s3'], 'https://h/x?a=1&access_token=***'],
    [[`ghp_${token}`, `x=glpat-${token}`, `github_pat_${token}`], '*** x=*** ***'],
  ];
  for (const [args, shown] of cases) {
    const whole = ['git', ...args, 'fetch'];
    assert.equal(redactCommandLine(whole), `git ${shown} fetch`);
    assert.equal(redactCommandLine(whole.join(' ').split(' ')), `git ${shown} fetch`);
    const script = whole.map((word) => (word.includes(' ') ? `'${word}'` : word)).join(' ');
    assert.equal(redactCommandLine(['sh', '-c', script]).replaceAll("'", ''), `sh -c git ${shown} fetch`);
  }
  const endless = 'git -c credential.helper=!echo password=s3 s3 fetch';
  assert.equal(redactCommandLine(endless.split(' ')), 'git -c credential.helper=***');
});

test('a command line without secrets is shown whole', () => {
  for (const line of [
    'git -c credential.helper=store -c core.editor=vim commit -a',
    'git add token.ts secret.txt password.md',
    'git push git@h:team/tokens.git main:main',
  ])
    assert.equal(redactCommandLine(line.split(' ')), line);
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
