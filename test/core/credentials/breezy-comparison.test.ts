/**
 * Generated files and URLs, answered by Breezy's own AuthenticationConfig. The deliberate differences:
 * - Where Breezy fails, or uses a section whose user or path is a list, we warn and use the sound sections.
 * - A password that is a list is no password, with a warning.
 * - Host names compare without case, so Breezy is given the file with its hosts in lower case.
 * - After a quoted value, Breezy reads a comment like `# "a", b` as more of a list. To us it is a comment.
 * - Tokens are newer than the Breezy that we compare with, so none is generated.
 * `path=/proj/` matching the URL `/proj` only looks like one: brz's transports add the slash too.
 */
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { CredentialResolver, queryFor } from '../../../src/core/credentials/resolver';
import { parseLocation } from '../../../src/core/support/location';
import { askBreezy } from '../../support/breezy-library';
import { needs } from '../../support/programs';
import { scratchFolder } from '../../support/scratch';

// The URL is taken apart by Breezy's own transport, which unescapes the path. Its ssh code passes no path.
const BREEZY = `
from io import BytesIO
from breezy import config, transport
def answer(case):
    url = transport.ConnectedTransport(case['url'])._parsed_url
    scheme = 'ssh' if url.scheme in ('sftp', 'bzr+ssh') else url.scheme.replace('bzr+', '')
    try:
        file = config.AuthenticationConfig(_file=BytesIO(case['text'].encode()))
        found = file.get_credentials(scheme, url.host, url.port, url.user, None if scheme == 'ssh' else url.path)
    except Exception:
        return 'fails'
    if found is None:
        return dict(section=None, user=url.user, password=None, verifyCertificates=True)
    if any(isinstance(file._get_config()[found['name']].get(key), list) for key in ('user', 'path')):
        return 'fails'
    password = found['password'].decode() if isinstance(found['password'], bytes) else found['password']
    usable = isinstance(password, str) and scheme != 'ssh'
    return dict(section=found['name'], user=found['user'], password=password if usable else None,
                verifyCertificates=found['verify_certificates'])`;

const pick = fc.constantFrom;
const mostly = (usual, rare, weight = 12) => fc.oneof({ arbitrary: usual, weight }, rare);
const sometimes = (arbitrary) => fc.oneof(fc.constant(''), fc.constant(''), arbitrary);
const odd = fc
  .array(pick('a', 'b', 'é', ' ', '#', ',', '"', "'", '\\', ';', '=', '[', ']', '%(user)s', '$x', 'true'), {
    maxLength: 5,
  })
  .map((parts) => parts.join(''));

function line(key, value) {
  const quote = mostly(pick('', '', '"', "'"), pick('"""', "'''"));
  const end = mostly(pick('', '', ' ', ' # note', '#note'), pick(',', ', x', ' # "a", b', '\n# note', '\n'), 30);
  return fc
    .tuple(pick('', '', ' ', '\t'), pick('=', ' = ', '\t=', '= '), quote, value, end)
    .map(([indent, equals, mark, text, tail]) => `${indent}${key}${equals}${mark}${text}${mark}${tail}\n`);
}

const base64 = pick('sesame', 'sésame', 'a', 'pw\n', '').map((text) => Buffer.from(text).toString('base64'));
const body = fc.tuple(
  sometimes(line('scheme', pick('http', 'https', 'ssh', 'ftp', 'sftp', 'HTTPS'))),
  sometimes(line('host', pick('vcs.example.test', 'VCS.Example.test', '.example.test', 'example.test', '.test', ''))),
  sometimes(sometimes(line('port', mostly(pick('443', '8443', '08443', '+443', '8_443', '0'), pick('x', '', '4.5'))))),
  sometimes(
    line(
      'path',
      pick('/', '/proj', '/proj/', 'proj', '/proj/trunk', '/a b', '/a%20b', '/é', '/%C3%A9', '/~ada', '//', ''),
    ),
  ),
  mostly(line('user', mostly(pick('ada', 'bo', 'ada@corp', 'CORP\\ada'), odd)), fc.constant('')),
  fc.oneof(
    { arbitrary: line('password', fc.oneof(pick('pw', '123', 'a;b'), odd)), weight: 5 },
    fc
      .tuple(line('password_encoding', mostly(pick('base64', 'plain'), pick('rot13'))), line('password', base64))
      .map((lines) => lines.join('')),
    fc.constant(''),
  ),
  sometimes(line('verify_certificates', mostly(pick('yes', 'No', 'off', 'TRUE', '0'), pick('maybe')))),
  mostly(sometimes(line('realm', pick('Staff'))), pick('stray\n', '[[inner]]\nuser=cy\n', 'user=again\n'), 40),
);
const header = pick('[sN]', '[N]', '[ a.b N ]', '["q N"]', '[sN] # note', "  ['#N']", '[é=N]');
const file = fc
  .array(fc.tuple(header, body), { minLength: 1, maxLength: 3 })
  .map((sections) =>
    sections.map(([name, lines], index) => `${name.replace('N', String(20 - index))}\n${lines.join('')}`).join(''),
  );
const url = fc
  .tuple(
    pick('http://', 'https://', 'https://', 'bzr+https://', 'ftp://', 'sftp://', 'bzr+ssh://'),
    sometimes(pick('ada@', 'bo@', 'ada%40corp@', 'CORP%5Cada@')),
    pick('vcs.example.test', 'vcs.example.test', 'example.test', 'badexample.test'),
    sometimes(pick(':443', ':8443')),
    pick('/', '/proj', '/proj/', '/project', '/proj/trunk', '/a%20b/c', '/a%2520b', '/%C3%A9', '/~ada/x', '/%7Eada'),
  )
  .map((parts) => parts.join(''));

test('generated files and URLs give the login that Breezy gives', needs('brz'), async (context) => {
  const cases = fc.sample(fc.record({ text: file, url }), { seed: 11, numRuns: 4000, unbiased: true });
  const forBreezy = (text) => text.replaceAll('VCS.Example', 'vcs.example').replaceAll('" # "a", b', '" # note');
  const answers = askBreezy(
    BREEZY,
    cases.map((each) => ({ ...each, text: forBreezy(each.text) })),
  );
  const home = scratchFolder();
  const path = join(home, 'authentication.conf');
  const resolver = new CredentialResolver({ HOME: home }, () => ({ authenticationConf: path }));
  for (const [index, each] of cases.entries()) {
    writeFileSync(path, each.text, { mode: 0o600 });
    const { section, user, password, verifyCertificates, warnings } = await resolver.resolve(
      queryFor(parseLocation(each.url)),
    );
    const ours = { section, user, password, verifyCertificates };
    if (answers[index] === 'fails') assert.notDeepEqual(warnings, [], JSON.stringify(each));
    else assert.deepEqual({ ...each, ...ours }, { ...each, ...answers[index] });
  }
  const matched = answers.filter((answer) => answer.section).length;
  const failed = answers.filter((answer) => answer === 'fails').length;
  context.diagnostic(`${cases.length} cases: a section matches in ${matched}, and Breezy fails in ${failed}`);
  assert.ok(matched > 1000 && cases.length - matched - failed > 500, 'the generator must reach both outcomes');
});
