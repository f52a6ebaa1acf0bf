// Files that are huge, are pipes, lead in circles or are built to be slow, under a 256 MB heap.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, test } from 'node:test';
import { limits } from '../../src/core/support/limits';
import { branchFiles, gitFiles, jsonOf, smallHeap } from '../support/bad-input';
import { needs } from '../support/programs';
import { scratchFolder, writeFiles } from '../support/scratch';
import { serveTcp } from '../support/servers/scripted';

const spoilers = {
  huge: (path) => (writeFileSync(path, ''), truncateSync(path, 3 * 2 ** 30)),
  pipe: (path) => execFileSync('mkfifo', [path]),
  loop: (path) => symlinkSync(path, path),
};

function spoil(how, path) {
  mkdirSync(dirname(path), { recursive: true });
  rmSync(path, { force: true });
  spoilers[how](path);
}

/** As much of it as a configuration file may hold. */
const filled = (text) => text.repeat((limits.configurationBytes - 200) / text.length);
const numbered = (count, format) => Array.from({ length: count }, (_, index) => format(index.toString(36))).join('');

/** What `list` says of each folder: the codes of its errors, and the states of its locks. */
async function outcomesIn(folder, names, ...options) {
  const { locks, errors } = await jsonOf('list', [...options, ...names.map((name) => join(folder, name))]);
  const said = [
    ...locks.map(({ url, state }) => [url, state]),
    ...errors.map(({ location, code }) => [location, code]),
  ];
  for (const { message } of errors) assert.ok(message.length < 2000, message.slice(0, 200));
  const about = (name) => said.filter(([url]) => `${url}/`.includes(`${folder}/${name}/`)).map(([, word]) => word);
  return Object.fromEntries(names.map((name) => [name, [...new Set(about(name))].join()]));
}

describe('bad files', needs('mkfifo'), () => {
  test('3 GiB, a pipe or a loop of links in place of each file is an error or a corrupt lock', async () => {
    const unread = { huge: 'too-large', pipe: 'not-a-file', loop: 'io' };
    const corrupt = { huge: 'corrupt', pipe: 'corrupt', loop: 'corrupt' };
    const git = (name) => gitFiles(`${name}/.git`);
    const hg = (name) => ({ [`${name}/.hg/store/`]: '' });
    const files = [
      ['.bzr/branch/lock/held/info', branchFiles, corrupt],
      ...['branch-format', 'branch-list', 'branch/branch.conf', 'branch/location'].map((path) => [
        `.bzr/${path}`,
        branchFiles,
        unread,
      ]),
      ['.git', () => ({}), unread],
      ['.git/commondir', git, unread],
      ['config', gitFiles, unread],
      ['.git/gc.pid', git, corrupt],
      ['.hg/sharedpath', hg, unread],
      ['.hg/wlock', hg, corrupt],
    ];
    const [folder, expected] = [scratchFolder(), {}];
    for (const [path, filesOf, outcomes] of files) {
      for (const how of Object.keys(spoilers)) {
        const name = `${how}-${path.replaceAll('/', '-')}`;
        spoil(how, join(writeFiles(folder, filesOf(name)), name, path));
        expected[name] = outcomes[how];
      }
    }
    assert.deepEqual(await outcomesIn(folder, Object.keys(expected)), expected);
  });

  test('circles, bombs, deep nesting and slow text within the size limits', async () => {
    const bound = (to) => ({ 'branch/branch.conf': `bound = True\nbound_location = ${to}\n` });
    const aliases = numbered(
      30,
      (level) => `  k${level}: &a${parseInt(level, 36) + 1} [${`*a${parseInt(level, 36)},`.repeat(9)}]\n`,
    );
    const deep = 'd/'.repeat(limits.directoryDepth + 2);
    const bzr = (files) => (name) => branchFiles(name, files);
    const bare = (files) => (name) => gitFiles(name, files);
    const tree = (path, content) => (name) => ({ ...gitFiles(`${name}/.git`), [`${name}/${path}`]: content });
    const cases = {
      ping: ['held', bzr({ ...bound('../pong'), info: 'pid: 1\n' })],
      pong: ['held', bzr({ ...bound('../ping'), info: 'pid: 1\n' })],
      'own-reference': ['', bzr({ 'branch/location': '.' })],
      aliases: ['held', bzr({ info: `pid: 1\nuser:\n  k: &a0 x\n${aliases}  ? *a30\n  : x\n` })],
      'nested-flow': ['held', bzr({ info: `pid: 1\nuser:\n  ${'['.repeat(60_000)}\n` })],
      'nested-block': ['held', bzr({ info: `pid: 1\nuser:\n  ${'- '.repeat(30_000)}\n` })],
      'long-master': ['too-large', bzr(bound(`"""\n${filled('://a:')}\n@"""`))],
      'conf-quotes': ['', bzr({ 'branch/branch.conf': `a = """\n${filled('" ')}\n"""` })],
      'conf-spaces': ['bad-configuration', bzr({ 'branch/branch.conf': `a =${filled(' ')}b` })],
      'many-branches': ['too-large', bzr({ 'branch-list': filled('a\n') })],
      'long-branch': ['too-large', bzr({ 'branch-list': filled('a') })],
      'branch-outside': ['outside-base', bzr({ 'branch-list': '../../../ping/.bzr/branch\n' })],
      'git-blank-lines': ['', bare({ config: `${filled('\n')}[core]` })],
      'git-quotes': ['', bare({ config: `[core]\nworktree = ${filled('""')}\n[a "${'\\'.repeat(99)}` })],
      'git-nested': ['too-large', bare({ config: `[core]\nworktree = '${filled('[')}'` })],
      'git-slashes': ['too-large', tree('.gitmodules', `[submodule "a"]\npath = a${filled('/')}b`)],
      'git-modules': ['too-large', tree('.gitmodules', filled('[submodule]\npath=a\n'))],
      'git-to-itself': ['damaged', (name) => ({ [`${name}/.git`]: 'gitdir: .git\n' })],
      'git-deep-refs': ['too-large', bare({ [`refs/${deep}`]: '' })],
      'git-deep-modules': ['too-large', bare({ [`modules/${deep}`]: '' })],
      'hg-to-itself': ['', (name) => ({ [`${name}/.hg/sharedpath`]: '.' })],
      'hg-blank-lines': ['too-large', (name) => ({ [`${name}/.hg/sharedpath`]: `${'\n'.repeat(65_000)}x` })],
    };
    const folder = scratchFolder();
    for (const [name, [, filesOf]] of Object.entries(cases)) writeFiles(folder, filesOf(name));
    const expected = Object.fromEntries(Object.entries(cases).map(([name, [outcome]]) => [name, outcome]));
    assert.deepEqual(await outcomesIn(folder, Object.keys(cases)), expected);
  });

  test('a search follows no link, and says where it stopped for depth or for a chain of references', async () => {
    const folder = writeFiles(scratchFolder(), {
      [`deep/${'d/'.repeat(limits.directoryDepth + 2)}`]: '',
      'links/': '',
    });
    for (const name of ['a', 'b']) symlinkSync('..', join(folder, 'links', name));
    for (let hop = 0; hop < 20; hop++)
      writeFiles(folder, branchFiles(`chain/${hop}`, { 'branch/location': `../${hop + 1}` }));
    assert.deepEqual(await outcomesIn(folder, ['deep', 'links'], '--recursive'), { deep: 'too-large', links: '' });
    const { errors } = await jsonOf('list', [join(folder, 'chain/0')]);
    assert.match(errors.map(({ message }) => message).join(), /^More than 16 references/);
  });

  test('a bad authentication.conf or netrc gives a few warnings, and no login', async () => {
    const paths = ['.config/breezy/authentication.conf', '.netrc'];
    const places = ['huge', 'pipe'].map((how) => {
      const place = smallHeap();
      for (const path of paths) spoil(how, join(place.env.HOME, path));
      return [place, how === 'huge' ? /far larger/ : /not an ordinary file/];
    });
    const slow = [
      [numbered(140_000, (name) => `[${name}]\n`), filled('"')],
      [`[a]\nhost="""\n${filled(':')}\n"""`, `machine${filled(' ')}`],
    ].map(([auth, netrc]) => [smallHeap({ [paths[0]]: auth, [paths[1]]: netrc }), /:1: /]);
    for (const [place, pattern] of [...places, ...slow]) {
      const { status, password, warnings } = await jsonOf('credentials', ['ftp://h.test/'], place);
      assert.deepEqual([status, password], [0, null]);
      for (const path of paths)
        assert.match(
          warnings.find((warning) => warning.includes(path)),
          pattern,
        );
      assert.ok(warnings.length < 400);
    }
  });

  test('a bad ssh config or known_hosts is named, and nothing is contacted', async (t) => {
    const url = await serveTcp(t, 'sftp', () => assert.fail('It connected.'));
    const fanOut = Array.from({ length: 15 }, (_, level) => [`.ssh/${level}`, `Include ${level + 1}\n`.repeat(9)]);
    const stars = `Host ${'*?'.repeat(30)}x\n Port 1\nHost *\n`;
    const cases = [
      [/config.*too large/, {}, 'huge', 'config'],
      [/known_hosts.*pipe/, {}, 'pipe', 'known_hosts'],
      [/known_hosts.*too large/, {}, 'huge', 'known_hosts'],
      [/known_hosts.*too many lines/, { '.ssh/known_hosts': '\n'.repeat(limits.knownHostsBytes) }],
      [/known_hosts.*line 1 is too long/, { '.ssh/known_hosts': `${filled(',')} a b` }],
      [/nests too deeply/, { '.ssh/config': 'Include config config\n' }],
      [/brings in too much/, { '.ssh/config': 'Include 0\n', ...Object.fromEntries(fanOut) }],
      [/more than 100 identity files/, { '.ssh/config': stars + numbered(200, (name) => `IdentityFile ${name}\n`) }],
    ];
    for (const [pattern, files, how, name] of cases) {
      const place = smallHeap(files);
      if (how) spoil(how, join(place.env.HOME, '.ssh', name));
      const { status, errors } = await jsonOf('list', [url], place);
      assert.equal(status, 1);
      assert.match(errors[0].message, pattern);
    }
  });
});
