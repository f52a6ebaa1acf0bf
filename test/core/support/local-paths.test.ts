import assert from 'node:assert/strict';
import { win32 } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { pathRulesOf } from '../../../src/core/support/local-paths';
import { formatUrl, parseLocationBy } from '../../../src/core/support/location';
import { seeded } from '../../support/property';

const [windows, linux] = [pathRulesOf('win32'), pathRulesOf('linux')];
const parse = (text) => parseLocationBy(windows, text);
const native = (text) => windows.toNative(parse(text));

const name = fc
  .array(fc.constantFrom(...'aZ9 %#&+;@$~._é日😀', '%20', '%5C', '%2e'), { minLength: 1, maxLength: 6 })
  .map((letters) => letters.join(''))
  .filter((text) => !/^\.\.?$/.test(text));
const names = fc.array(name, { maxLength: 4 });
const drive = fc.constantFrom(...'CSZ').map((letter) => ({
  root: `${letter}:\\`,
  paths: ['', '\\\\?\\', '\\\\.\\'].map((prefix) => `${prefix}${letter}:\\`),
  urls: [`/${letter}:`, `/${letter}%3A`, `/${letter}|`, `localhost/${letter}:`, `${letter}:`],
}));
const share = fc
  .tuple(
    fc.constantFrom('files', 'localhost', 'wsl$', 'wsl.localhost', '10.0.0.7', 'dav@ssl', 'büro'),
    fc.constantFrom('ubuntu', 'c$', 'my share', '100%'),
  )
  .map(([host, folder]) => ({
    root: `\\\\${host}\\${folder}\\`,
    paths: ['\\\\', '\\\\?\\UNC\\'].map((prefix) => `${prefix}${host}\\${folder}\\`),
    urls: ['', '//', '///'].map((slashes) => `${slashes}${encodeURIComponent(host)}/${encodeURIComponent(folder)}`),
  }));
const roots = fc.oneof(drive, share);
const inEitherCase = (texts) => texts.flatMap((text) => [text.toLowerCase(), text.toUpperCase()]);

test('every way to write a Windows place gives one path and one URL', () => {
  const property = fc.property(roots, names, ({ root, paths, urls }, below) => {
    const expected = root + below.join('\\');
    const written = inEitherCase(paths).map((start) => start + below.join('\\'));
    const forms = [
      ...written.flatMap((path) => [path, `${path}\\`, path.replaceAll('\\', '/')]),
      ...inEitherCase(urls).map((start) => `file://${start}/${below.map(encodeURIComponent).join('/')}`),
      formatUrl(parse(expected)),
    ];
    for (const form of forms) {
      assert.equal(native(form), expected, form);
      assert.equal(formatUrl(parse(form)), formatUrl(parse(expected)), form);
    }
    assert.equal(windows.isRoot(parse(expected)), below.length === 0);
  });
  fc.assert(property, seeded(300));
});

test('no number of ".." leaves a drive or a share, or makes a path relative', () => {
  const property = fc.property(roots, names, fc.nat(3), ({ root }, below, extra) => {
    const [start, up] = [root + below.join('\\'), '../'.repeat(below.length + extra)];
    assert.equal(native(`${start}\\${up}`), root);
    assert.equal(native(`${formatUrl(parse(start))}/${up}`), root);
    assert.equal(windows.toNative(windows.follow(parse(start), up)), root);
    assert.equal(win32.resolve(`${root}nested`, native(root)), root);
  });
  fc.assert(property, seeded());
});

test('a POSIX path keeps its case and its backslashes', () => {
  const property = fc.property(names, (below) => {
    const path = ['/An\\Odd', ...below].join('/');
    assert.equal(linux.toNative(parseLocationBy(linux, formatUrl(parseLocationBy(linux, path)))), path);
  });
  fc.assert(property, seeded());
});

test('a typed path that is not whole is taken as Windows takes it', () => {
  const cases = { 'S:': 'S:\\nested', 's:a': 'S:\\nested\\a', '\\': 'S:\\', '/a': 'S:\\a', '..': 'S:\\' };
  for (const [typed, expected] of Object.entries(cases))
    assert.equal(windows.toNative(windows.fromNative(typed, 'S:\\nested')), expected);
  assert.equal(native('c://a'), 'C:\\a');
  assert.equal(native('file://C:\\Repo\\a'), 'C:\\Repo\\a');
  for (const text of ['\\\\server', 'file:///home/ada', 'file:///']) assert.equal(windows.isWhole(parse(text)), false);
});

test("a path in a repository's file is followed only on the same machine", () => {
  const cases = [
    ['C:\\a', 'd:/b', 'D:\\b'],
    ['C:\\a', '\\\\?\\C:\\b', 'C:\\b'],
    ['C:\\a', 'C:b', undefined],
    ['C:\\a', '//files/s/b', undefined],
    ['C:\\a', '\\\\?\\UNC\\files\\s', undefined],
    ['C:\\a', '\\??\\UNC\\files\\s', undefined],
    ['C:\\a', '\\\\.\\pipe\\b', undefined],
    ['\\\\files\\s\\a', '//FILES/t/b', '\\\\files\\t\\b'],
    ['\\\\files\\s\\a', 'C:/b', undefined],
    ['\\\\wsl$\\Ubuntu\\a', '/home/Ada', '\\\\wsl$\\ubuntu\\home\\Ada'],
    ['\\\\wsl$\\Ubuntu\\a', '//wsl.localhost/Ubuntu/b', '\\\\wsl$\\ubuntu\\b'],
  ];
  for (const [base, reference, expected] of cases) {
    const place = windows.follow(parse(base), reference);
    assert.equal(place && windows.toNative(place), expected, reference);
  }
});
