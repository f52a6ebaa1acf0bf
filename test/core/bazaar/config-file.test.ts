import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { parseBoolean, parseConfigFile, type ConfigSection } from '../../../src/core/support/config-file';
import { askBreezy } from '../../support/breezy-library';
import { needs } from '../../support/programs';

/** A file as [section, [key, value]] pairs, with `true` for a list, or null if it is refused. */
const CONFIG_OBJ = `
import io, configobj
from breezy.config import ConfigObj
def answer(text):
    try:
        file = ConfigObj(io.BytesIO(text.encode()), encoding="utf-8")
    except configobj.ConfigObjError:
        return None
    entries = lambda section: [[key, isinstance(section[key], list) or section[key]] for key in section.scalars]
    return [["", entries(file)]] + [[name, entries(file[name])] for name in file.sections]`;

function read(text: string) {
  const { top, sections, problems } = parseConfigFile(text);
  const entries = (section: ConfigSection) =>
    [...section.entries.values()].map(({ key, value, isList }) => [key, isList || value]);
  return problems.length > 0 ? null : [top, ...sections].map((section) => [section.name, entries(section)]);
}

function differences(files: string[]) {
  const answers = askBreezy(CONFIG_OBJ, files);
  const compared = files.map((text, index) => ({
    text,
    ours: JSON.stringify(read(text)),
    breezy: JSON.stringify(answers[index]),
  }));
  return compared.filter(({ ours, breezy }) => ours !== breezy);
}

test('whole files are read, or refused, as Breezy does', needs('brz'), () => {
  const values = [
    'a;b',
    'true',
    "'123'",
    'a\\\\b',
    '"a#b" # note',
    'a#b',
    'a,b',
    '"a,b"',
    'a,',
    ',',
    '',
    '# note',
    'a=b',
    '" a "',
    'Zoë',
    '%(x)s',
  ];
  const files = [
    ...[
      ...values,
      `"it's"`,
      `'''a"b'c'''`,
      '"""a\n[b]\nc=d""" # note',
      '"""open',
      '"open',
      '"a" b',
      'a,,b',
      'a "b"',
    ].map((value) => `k = ${value}\n`),
    ...['example.com', ' padded ', '"quoted"', 'a b', '/srv/a#b', 'sftp://[::1]/x', 'a=b', '__proto__', ''].map(
      (name) => `[${name}] # note\nk=v\n`,
    ),
    ...[
      '[20]\nk=1\n[3]\nk=2\n',
      'top=1\n  [a]\n\tk=v\n',
      '[a]\n[[b]]\nk=v\n[c]\nk=w\n',
      '[[a]]\n',
      '[a]]\n',
      '[a\n',
      '[a]\n[a]\n',
    ],
    ...[
      'k=1\nk=2\n',
      'k=1\nK=2\n',
      'bare\n',
      '=v\n',
      '; note\n',
      'k: v\n',
      '"a b" = v\n',
      'a.b c = v\n',
      '# only\n',
      '',
    ],
  ];
  assert.deepEqual(differences(files), []);
});

test('every value that Breezy writes is read back', needs('brz'), () => {
  const code = `
import io
from breezy.config import ConfigObj
def answer(value):
    file, output = ConfigObj(encoding="utf-8"), io.BytesIO()
    file["k"] = value
    file.write(output)
    return output.getvalue().decode()`;
  const values = fc.sample(fc.string({ unit: fc.constantFrom(...'ab ,#"\'=\\ë[]'), maxLength: 7 }), {
    seed: 1,
    numRuns: 600,
  });
  assert.deepEqual(differences(askBreezy(code, values)), []);
});

test('a bad line is reported by number, never quoted, and the rest is read', () => {
  const { sections, problems } = parseConfigFile(
    '[a]\npassword secret\nuser=bo\n[broken secret\nhost=stray\n[b]\nuser=ada\n',
  );
  assert.deepEqual(
    problems.map(({ line }) => line),
    [2, 4],
  );
  assert.doesNotMatch(JSON.stringify(problems), /secret/);
  const summary = sections.map(({ name, broken, entries }) => [name, broken, [...entries.keys()]]);
  assert.deepEqual(summary, [
    ['a', true, ['user']],
    ['b', false, ['user']],
  ]);
});

test('a list keeps its commas, and a value cut by # is marked', () => {
  const { entries } = parseConfigFile('list = /a,branch=b\ncut = a#b\nnoted = a # b\nquoted = "a"#b\n').top;
  assert.equal(entries.get('list')?.value, '/a,branch=b');
  assert.deepEqual(
    [...entries.values()].filter(({ cutByHash }) => cutByHash).map(({ key }) => key),
    ['cut'],
  );
});

test('yes and no are spelled as in Breezy', needs('brz'), () => {
  const words = ['True', 'yes', 'Y', 'ON', '1', 'false', 'No', 'n', 'off', '0', '', '2', 'maybe'];
  assert.deepEqual(
    words.map((word) => parseBoolean(word) ?? null),
    askBreezy('from breezy.ui import bool_from_string as answer', words),
  );
});
