import assert from 'node:assert/strict';
import { test } from 'node:test';
import { refusedName } from '../../../src/core/support/location';
import { readAllowedHosts, storeAllowedHosts } from '../../../src/editor/state/allowed-hosts';
import { readLocation, settingText } from '../../../src/editor/ui/location-text';

test('consent stored in version 1 opens, and is written in that form', () => {
  const stored = '{"version":1,"hosts":["::1","vcs.example.test"]}';
  assert.deepEqual(readAllowedHosts(JSON.parse(stored)), ['::1', 'vcs.example.test']);
  assert.equal(JSON.stringify(storeAllowedHosts(['vcs.example.test', '::1', '::1'])), stored);
});

test('damaged consent, or that of a later version, allows nothing', () => {
  for (const stored of [
    undefined,
    null,
    'a',
    ['a'],
    { hosts: ['a'] },
    { version: 2, hosts: ['a'] },
    { version: 1, hosts: 'a' },
    { version: 1, hosts: ['', 7] },
  ]) {
    assert.deepEqual(readAllowedHosts(stored), []);
  }
});

test('the setting gets a location without its password', () => {
  assert.equal(
    settingText(readLocation(' FTP://ann:MARKER@VCS.example.test:21/a b/ ')),
    'ftp://ann@vcs.example.test:21/a%20b',
  );
  assert.equal(settingText(readLocation('readonly+sftp://host/~/trunk')), 'readonly+sftp://host/~/trunk');
  assert.equal(settingText(readLocation('../trunk', '/srv/work')), '/srv/trunk');
  assert.equal(settingText(readLocation('/srv/a@b:c')), '/srv/a@b:c');
});

test("Git's short form names a server, not a folder", () => {
  assert.equal(settingText(readLocation('ann@host:trunk')), 'git+ssh://ann@host/~/trunk');
});

test('what cannot be watched is explained, and no part of a password is shown', () => {
  const refused = [
    ['lp:project', /Launchpad/],
    ['chroot-1234:///trunk', /internal name/],
    ['gopher://ann:MARKER@host/', /not supported/],
    ['constructor://host/', /not supported/],
    ['sftp:///trunk', /names no host/],
    ['ftp://ann:12/MARKER@host/trunk', /two ways/],
    ['ftp://ann:MARKER/x@host/trunk', /two ways/],
    ['ann:MARKER@host/trunk', /as a URL/],
    [' ', /Enter a URL/],
  ];
  for (const [text, explanation] of refused) {
    assert.throws(
      () => readLocation(text),
      ({ message }) => explanation.test(message) && !message.includes('MARKER'),
      text,
    );
    assert.doesNotMatch(refusedName(text), /MARKER/);
  }
});
