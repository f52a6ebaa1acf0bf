import assert from 'node:assert/strict';
import { resolve } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import * as location from '../../../src/core/support/location';
import { seeded } from '../../support/property';

const { displayUrl, escapePath, formatUrl, parseLocation, resolveLocation, unescapeUrl } = location;

test('a URL is split into unescaped parts', () => {
  assert.deepEqual(
    parseLocation(' readonly+nosmart+HTTP://b%40o:p%2Fw@d@Example.TEST:80/a%20b/./c/../d/,branch=x%2Fy\n'),
    {
      ...{ scheme: 'http', readOnly: true, noSmart: true, user: 'b@o', password: 'p/w@d' },
      ...{ host: 'example.test', port: 80, path: '/a b/d', branch: 'x/y' },
    },
  );
});

test('each place is printed in one form, without its password', () => {
  const forms = {
    'sftp://bo:secret@host.test/~/x/': 'sftp://bo@host.test/~/x',
    'bzr+ssh://[::1]:2222': 'bzr+ssh://[::1]:2222/',
    'ftp://host.test:/../../a//b': 'ftp://host.test/a/b',
    'ftp://host.test/a/%2e%2e/b': 'ftp://host.test/b',
    'file://localhost/Zoë/100%': 'file:///Zo%C3%AB/100%25',
  };
  for (const [input, printed] of Object.entries(forms)) assert.equal(formatUrl(parseLocation(input)), printed);
});

test('a local path is taken literally', () => {
  for (const path of ['a%20b', 'a#b?c', 'trailing ', 'back\\slash', 'new\nline', 'Zoë', 'a,b', 'tab\there']) {
    assert.equal(parseLocation(path).path, resolve(path));
    assert.equal(displayUrl(formatUrl(parseLocation(path))), resolve(path));
  }
  const { path, branch } = parseLocation('/srv/tree,branch=topic');
  assert.deepEqual([path, branch], ['/srv/tree', 'topic']);
});

test('a bad URL is refused without being repeated', () => {
  for (const url of [
    'sftp://bo:sec/ret@host.test/x',
    'ftp://bo:secret@host.test:99999/',
    'ftp://bo:secret@/x',
    'ftp://a b/',
  ]) {
    assert.throws(
      () => parseLocation(url),
      (error) => error.code === 'bad-location' && !/sec/.test(error.message),
    );
  }
});

test('names that only Breezy can resolve get advice', () => {
  assert.throws(() => parseLocation('lp:project'), { code: 'unsupported', message: /Launchpad.*brz info/ });
  assert.throws(() => parseLocation('chroot-123:///trunk'), { code: 'unsupported', message: /internal name/ });
});

test('a reference is resolved against the place that holds it', () => {
  const base = parseLocation('sftp://bo@host.test/srv/tree,branch=old');
  const references = {
    '../a%20b/': 'sftp://bo@host.test/srv/a%20b',
    '/top': 'sftp://bo@host.test/top',
    'ftp://other.test/x': 'ftp://other.test/x',
  };
  for (const [reference, url] of Object.entries(references))
    assert.equal(formatUrl(resolveLocation(base, reference)), url);
  assert.equal(resolveLocation(base, '../x').branch, undefined);
  assert.equal(resolveLocation(base, ',branch=new').branch, 'new');
});

test('a password does not follow a reference to another server', () => {
  assert.equal(resolveLocation(parseLocation('ftp://bo:secret@host.test/a'), 'ftp://other.test/a').password, undefined);
});

test('escaping a path loses nothing, and leaves nothing that a URL treats specially', () => {
  const check = fc.property(fc.string({ unit: 'binary' }), fc.string(), (wide, narrow) => {
    assert.equal(unescapeUrl(escapePath(wide + narrow)), wide + narrow);
    assert.doesNotMatch(escapePath(wide + narrow), /[^!-~]|[#?,;\\]/);
  });
  fc.assert(check, seeded());
});

test('local URLs and last segments are recognised', () => {
  assert.deepEqual(['file:///a', 'readonly+file:///a', 'sftp://file/a'].map(location.isLocalUrl), [true, true, false]);
  assert.equal(location.lastSegment('sftp://host.test/a/Zo%C3%AB/'), 'Zoë');
});
