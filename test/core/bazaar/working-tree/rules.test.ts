import assert from 'node:assert/strict';
import { test } from 'node:test';
import { arrange } from '../../../../src/core/bazaar/working-tree/arrange';
import { whyRefused } from '../../../../src/core/bazaar/working-tree/disk';
import { parseLineEnds } from '../../../../src/core/bazaar/working-tree/line-ends';
import { objectionTo, trialsOf } from '../../../../src/core/bazaar/working-tree/names';
import { parsePage } from '../../../../src/core/bazaar/working-tree/paged-inventory';
import { parseXmlInventory } from '../../../../src/core/bazaar/working-tree/xml-inventory';

const bytes = (text) => Buffer.from(text).toString('latin1');
const root = { kind: 'directory', id: 'root', parent: '', name: '', revision: 'r' };
const folder = (name, more = {}) => ({ ...root, id: `id-${bytes(name)}`, parent: 'root', name: bytes(name), ...more });
const link = (name, target) => folder(name, { kind: 'symlink', target });
const itemOf = (entry) => ({ entry, path: Buffer.from(entry.name, 'latin1').toString() });

test('entries that make no tree are damage', () => {
  const cases = [
    ...['..', '.', '', '../x', '/etc', 'a/b', 'a\0b'].map((name) => [[folder(name)], /no name for a file/]),
    [[folder('x', { name: '\xff' })], /no name for a file/],
    [[folder('a'), folder('b'), link('a', '..')], /"a" twice/],
    [[folder('a'), folder('b', { id: 'id-a' })], /"b" twice/],
    [[folder('a'), folder('b', { id: 'id-a', parent: 'id-a' })], /"a\/b" twice/],
    [[folder('a', { parent: 'id-b' }), folder('b', { parent: 'id-a' })], /"a" in none of its folders/],
    [[link('a', '..'), folder('b', { parent: 'id-a' })], /"b" in none of its folders/],
    [[folder('a', { parent: 'absent' })], /"a" in none of its folders/],
    [[folder('a', { parent: '' })], /no single top folder/],
    [[folder('a', { id: 'one\0field' })], /malformed/],
    [[link('a', '')], /malformed/],
    [[folder('a', { kind: 'file', sha1: 'short', size: 1 })], /malformed/],
    [[folder('a'.repeat(9000))], /endless path/],
  ];
  for (const [entries, message] of cases)
    assert.throws(() => [...arrange([root, ...entries])], { code: 'damaged', message });
});

test('an inventory that is cut short or of another kind is damage', () => {
  const entry = '<directory file_id="a" name="a" revision="r" />\n';
  for (const text of [
    '',
    `<inventory format="5">\n${entry}`,
    `<inventory format="9">\n${entry}</inventory>\n`,
    '<inventory format="5">\n<file file_id="a" name="a" revision="r" />\n</inventory>\n',
    '<inventory format="5">\n<device file_id="a" name="a" revision="r" />\n</inventory>\n',
  ])
    assert.throws(() => [...parseXmlInventory(text, 'r')], { code: 'damaged' }, text);
  const leaf = 'chkleaf:\n4096\n1\n1\n\na\x004\ndir: a\nroot\na\nr\n';
  assert.equal(parsePage(leaf).entries[0].name, 'a');
  for (const text of ['', leaf.slice(0, -2), leaf.replace('dir', 'file'), leaf.replace('1\n1', '1\n2')])
    assert.throws(() => parsePage(text), { code: 'damaged' }, text);
});

test('names that are refused without asking the disk', () => {
  const controls = ['.bzr', '.BzR', '.bzr.', '.bzr . ', 'BZR~1', '.b\u200czr', '\ufeff.bzr', '.bzr::$INDEX_ALLOCATION'];
  const windows = ['con', 'NUL.txt', 'conin$', 'a:b', 'a?', 'end.', 'end ', '..\\up', 'tab\t'];
  const cases = [
    ...[...controls, 'a\\.bzr', '.git', 'git~2', '.hg', '.jj'].map((name) => [folder(name), 'control', 'control']),
    ...windows.map((name) => [folder(name), undefined, 'windows-name']),
    ...['.bzrignore', '.bzr.log', '.github', 'bzr', 'x.git', '.svn', 'console', '日本😀'].map((name) => [folder(name)]),
    [link('a', '\\\\host\\share'), undefined, 'network-link'],
    [link('a', '../../b')],
    [folder('a'.repeat(4094)), 'long-path', undefined],
  ];
  for (const [entry, linux, win32] of cases) {
    const found = ['linux', 'win32'].map((platform) => objectionTo(itemOf(entry), '/t', platform));
    assert.deepEqual(found, [linux, win32], entry.name);
  }
  assert.equal(objectionTo(itemOf(folder('é'.repeat(511))), '/t', 'darwin'), 'long-path');
});

test('the disk is asked about every pair that some disk takes for one name', () => {
  const groups = (...entries) =>
    trialsOf(entries.map(itemOf)).flatMap((trial) => (trial.length > 1 ? [trial.map(({ path }) => path)] : []));
  for (const pair of [
    ['README', 'readme'],
    ['é', 'e\u0301'],
    ['É', 'e\u0301'],
    ['straße', 'STRASSE'],
    ['ẞ', 'ß'],
    ['ab', 'a\u200db'],
    ['a', 'a.'],
    ['Program Files', 'PROGRA~1'],
  ])
    assert.deepEqual(groups(...pair.map((name) => folder(name))), [pair]);
  assert.deepEqual(groups(folder('a'), folder('b'), folder('A', { parent: 'id-b' })), []);

  const pair = [folder('README'), folder('readme')].map(itemOf);
  assert.match(whyRefused(pair[1], pair, 'EEXIST'), /same name on this disk as "README"/);
  assert.match(whyRefused(itemOf(link('a', 'b')), [], 'EPERM'), /symbolic link/);
});

test('the disk is asked about the longest name, a link and each odd character, and no more', () => {
  const plain = Array.from({ length: 1000 }, (_, index) => folder(`é${index}`));
  const odd = [folder('the longest name'), folder('a:'), folder('b:'), folder('aux.c'), link('l', 't'), link('m', 't')];
  const tried = trialsOf([...plain, ...odd].map(itemOf)).map(([{ path }]) => path);
  assert.deepEqual(tried.sort(), ['a:', 'aux.c', 'l', 'the longest name', 'é0']);
});

test('line ends on Windows, and rules that cannot be followed', () => {
  const convert = parseLineEnds('[name *.txt]\neol = native\n', 'rules', 'win32');
  assert.equal(convert('a/b.txt', Buffer.from('1\n2\r\n')).toString(), '1\r\n2\r\n');
  for (const text of ['[*.txt]\neol = lf', '[name *]\neol = dos', '[name RE:(]\neol = lf', '[name *'])
    assert.throws(() => parseLineEnds(text, 'rules', 'linux'), { code: 'bad-configuration', message: /^rules, line/ });
});
