import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { inert, inertMarkdown, inertRows } from '../../../src/editor/ui/inert';
import { seeded } from '../../support/property';

const pieces = ['$', '(', ')', '[', ']', '\\', '\n', '\u202e', ' ', '*', '<', '`', '/', 'zap', 'command:x', '😀'];
const syntax = fc.array(fc.constantFrom(...pieces), { maxLength: 60 }).map((parts) => parts.join(''));
const visible = (text) => text.replaceAll('\u2060', '');

test('ordinary names are left alone', () => {
  assert.equal(inert('Zoë (ops) <zoe@example.test>'), 'Zoë (ops) <zoe@example.test>');
});

test('icons and links read the same, but are no longer syntax', () => {
  const text = '$(check) [Fix it](command:lockkeeper.refresh)';
  assert.equal(visible(inert(text)), text);
  assert.doesNotMatch(inert(text), /\$\(|\]\(/);
});

test('no text keeps an icon, a link, a line break or a direction mark', () => {
  fc.assert(
    fc.property(syntax, (text) => !/\$\(|\]\(|[\n\u202e]/.test(inert(text))),
    seeded(300),
  );
});

test('making a text inert twice changes nothing more', () => {
  fc.assert(
    fc.property(syntax, (text) => inert(inert(text)) === inert(text)),
    seeded(300),
  );
});

test('Markdown has every punctuation mark escaped, and cannot start a code block', () => {
  assert.equal(inertMarkdown('    **a** <b> www.x.test'), '\\*\\*a\\*\\* \\<b\\> www\\.x\\.test');
  fc.assert(
    fc.property(syntax, (text) => !/[!-/:-@[-`{-~]/.test(inertMarkdown(text).replace(/\\./g, ''))),
    seeded(300),
  );
});

test('rows end at spaces, then at punctuation, then anywhere', () => {
  assert.deepEqual(inertRows('Bo Example <bo@example.test>', 20, 3), ['Bo Example', '<bo@example.test>']);
  assert.deepEqual(inertRows('build-07.eu.example.test', 15, 3), ['build-07.eu.', 'example.test']);
  assert.deepEqual(inertRows('x'.repeat(25), 10, 2), ['x'.repeat(10), `${'x'.repeat(9)}…`]);
});

test('rows fit their width and lose nothing', () => {
  fc.assert(
    fc.property(syntax, (text) => {
      const rows = inertRows(text, 12, 1000);
      assert.ok(rows.every((row) => [...row].length <= 12 && row.isWellFormed()));
      assert.equal(rows.join('').replaceAll(' ', ''), inert(text).replaceAll(' ', ''));
    }),
    seeded(300),
  );
});
