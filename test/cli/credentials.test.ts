import assert from 'node:assert/strict';
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { root } from '../../scripts/lib/project.mjs';
import { runCli } from '../support/cli';
import { scratchFolder, writeFiles } from '../support/scratch';

const CONF = '.config/breezy/authentication.conf';
const URL = 'https://h.example.test/p';
const MARKER = 'zq7marker';

function homeWith(files, mode = '600') {
  const home = writeFiles(scratchFolder(), files);
  for (const name of Object.keys(files)) chmodSync(join(home, name), mode);
  return { env: { HOME: home }, folder: home };
}

async function credentials(url, place, options = ['--show-password']) {
  const { status, stdout, stderr } = await runCli(['credentials', '--json', ...options, url], place);
  assert.equal(status, 0, stderr);
  return JSON.parse(stdout);
}

for (const [cases, file] of [
  ['authentication.json', CONF],
  ['netrc.json', '.netrc'],
]) {
  describe(cases, { concurrency: 2 }, () => {
    for (const each of JSON.parse(readFileSync(join(root, 'test', 'cases', cases), 'utf8'))) {
      test(each.name, async () => {
        const files = {
          [file]: each.text ?? Buffer.from(each.base64, 'base64'),
          ...(each.netrc && { '.netrc': each.netrc }),
        };
        const { user, password, warnings } = await credentials(each.url, homeWith(files, each.mode));
        assert.deepEqual({ user, password }, { user: each.user, password: each.password });
        if (each.warns) assert.notDeepEqual(warnings, []);
      });
    }
  });
}

test('the text names the login and why, and warnings go to standard error', async () => {
  const place = homeWith({
    [CONF]: '[other]\nhost=x.test\nuser=bo\n[work]\nuser=ada\npassword=ab#cd\nverify_certificates=no\n',
  });
  const { status, stdout, stderr } = await runCli(['credentials', URL], place);
  assert.equal(status, 0);
  assert.match(
    stdout,
    /^User: +ada\nPassword: +\*{8}\nSource: +authentication.conf\nSection: +\[work\]\n.*not verified/,
  );
  assert.match(stdout, /\[other\] is passed over: its host is x.test/);
  assert.match(stderr, /authentication.conf:6: A # starts a comment/);
});

test('a local path needs no login, even with a default entry', async () => {
  const { user, password, steps } = await credentials('.', homeWith({ '.netrc': 'default login ada password pw' }));
  assert.deepEqual([user, password, steps], [null, null, ['A local path needs no login.']]);
});

test('anything but one URL is wrong usage, and still gives one document', async () => {
  for (const operands of [[], [''], [URL, URL]]) {
    const { status, stdout } = await runCli(['credentials', '--json', ...operands], homeWith({}));
    const { user, errors } = JSON.parse(stdout);
    assert.deepEqual([status, user, errors[0].code], [2, null, 'usage']);
  }
});

describe('a planted password is in no output', { concurrency: 2 }, () => {
  const encoded = Buffer.from(MARKER).toString('base64');
  const section = (lines) => ({ [CONF]: `[work]\n${lines}\n` });

  async function assertHidden(url, place) {
    for (const options of [['--verbose'], ['--json']]) {
      const { stdout, stderr } = await runCli(['credentials', ...options, url], place);
      assert.notEqual(stdout + stderr, '');
      assert.doesNotMatch(stdout + stderr, new RegExp(`${MARKER}|${encoded}`, 'i'));
    }
  }

  for (const [name, files, url = URL] of [
    ['the URL', {}, `https://ada:${MARKER}@h.example.test/`],
    ['plain', section(`user=ada\npassword=${MARKER}`)],
    ['base64', section(`user=ada\npassword_encoding=base64\npassword=${encoded}`)],
    ['a token', section(`token=${MARKER}`)],
    ['netrc', { '.netrc': `machine h.example.test login ada password ${MARKER}` }],
  ]) {
    test(`in ${name}, until it is asked for`, async () => {
      const place = homeWith(files);
      await assertHidden(url, place);
      const { password, token } = await credentials(url, place);
      assert.equal(password ?? token.value, MARKER);
    });
  }

  test('in a URL that cannot be read', async () => {
    for (const url of [
      `https://ada:${MARKER}/x@h.example.test/`,
      `https://ada:${MARKER}@h:port/`,
      `ada:${MARKER}@h.example.test/p`,
    ]) {
      await assertHidden(url, homeWith({}));
    }
  });

  test('in broken lines of authentication.conf', async () => {
    const lines = [
      ...[
        'password="M',
        'password="a"M',
        'password=a,M',
        'password=a#M',
        'password M',
        'password: M',
        'M',
        'M=x',
        'pasword=M',
        '[M',
      ],
      ...[
        'password=a\npassword=M',
        'port=M',
        'password_encoding=M',
        'verify_certificates=M',
        'password_encoding=base64\npassword=M!',
      ],
      ...[
        'host=h.example.test password=M',
        'host=https://ada:M@h.example.test',
        'scheme=https password=M',
        'password="""M',
      ],
    ].map((line) => `user=ada\n${line}`);
    for (const line of [...lines, 'user=ada password=M', 'user="""ada\npassword=M"""']) {
      const { stdout, stderr } = await runCli(
        ['credentials', '--verbose', URL],
        homeWith(section(line.replace('M', MARKER)), '644'),
      );
      assert.match(stdout, /^User:/);
      assert.doesNotMatch(stdout + stderr, new RegExp(MARKER), line);
    }
  });

  test('in broken lines of netrc', async () => {
    const ends = [
      'password "M',
      'password "a"M',
      'password two M',
      'pasword M',
      'M',
      'password a password M',
      'password a machine M',
    ];
    const text = ends.map((end) => `machine h.example.test login ada ${end.replace('M', MARKER)}\n`).join('');
    for (const mode of ['600', '644']) await assertHidden(URL, homeWith({ '.netrc': text }, mode));
  });
});
