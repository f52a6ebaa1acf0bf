import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { test } from 'node:test';
import { setTimeout as pause } from 'node:timers/promises';
import { parseLocation, queryFor } from '../../../src/core';
import { hgrcPlaces } from '../../../src/core/credentials/hgrc-files';
import { Logins, REJECTED } from '../../../src/core/credentials/logins';
import { CredentialResolver, typedQueryFor } from '../../../src/core/credentials/resolver';
import { programCandidates } from '../../../src/core/machine/find-program';
import { runGit, withChosenGit } from '../../../src/core/machine/run-git';
import { silentLogger } from '../../../src/core/support/prompter';
import { homeWith } from '../../support/credentials';
import { needs } from '../../support/programs';
import { writeFiles } from '../../support/scratch';

function setUp(files, { patienceMs = 60_000, trusted = false } = {}) {
  const { home, env: bare } = homeWith();
  writeFiles(home, files);
  const env = { ...bare, PATH: process.env.PATH };
  const resolver = new CredentialResolver(env, undefined, patienceMs, () => trusted);
  const resolve = (url, more = {}) => resolver.resolve({ ...queryFor(parseLocation(url)), ...more });
  const password = async (url, more = {}) => (await resolve(url, more)).password;
  const git = (args, input = '') => execFileSync('git', args, { env, input, cwd: home });
  return { home, env, resolver, resolve, password, git };
}

const helper = (script) => `[credential]\nhelper = "!f() { ${script}; }; f"\n`;
const ANSWERS = helper('echo $1 >> ~/calls; echo username=ada; echo password=pw');

test("Git's store answers for its own scheme, port, user and path", needs('git'), async () => {
  const { git, password } = setUp({
    '.gitconfig': '[credential]\nhelper = store\n[credential "https://p.test"]\nuseHttpPath = true\nusername = bo\n',
  });
  for (const url of ['ada:one@h.test:8443', 'bo:two@p.test/a', 'cy:three@p.test/a'])
    git(['credential', 'approve'], `url=https://${url}\n\n`);
  for (const [url, expected] of [
    ['https://h.test:8443/x', 'one'],
    ['http://h.test:8443/x', null],
    ['https://h.test/x', null],
    ['https://bo@h.test:8443/', null],
    ['https://p.test/a/.bzr/branch-format', 'two'],
    ['https://p.test/b', null],
  ])
    assert.equal(await password(url), expected, url);
  assert.equal(await password('https://h.test:8443/', { mustName: 'port' }), 'one');
});

test('a helper runs once, only when a login is wanted, and never erases', needs('git'), async () => {
  const { home, resolver, password } = setUp({ '.gitconfig': ANSWERS });
  const logins = new Logins(resolver, undefined, silentLogger);
  const request = { query: { scheme: 'https', host: 'h.test' }, call: {} };
  await logins.resolve(request.query);
  for (const url of ['sftp://h.test/', 'https://h.test/']) {
    assert.equal(await password(url, { user: 'a\nhost=x.test' }), null);
  }
  assert.equal(await password('https://h.test/', { mustName: 'host' }), null);
  assert.equal(existsSync(join(home, 'calls')), false);
  const uses = ['/a', '/b', '/c'].map((path) =>
    logins.signIn({ ...request, query: { ...request.query, path } }, async (login) => login),
  );
  assert.deepEqual(await Promise.all(uses), Array(3).fill({ user: 'ada', password: 'pw' }));
  await assert.rejects(
    logins.signIn(request, async () => REJECTED),
    /from git-credential/,
  );
  assert.equal(readFileSync(join(home, 'calls'), 'utf8'), 'get\n');
});

test('no askpass program runs', needs('git'), async () => {
  const { home, env, password } = setUp({ '.gitconfig': '[credential]\nhelper = store\n' });
  const ask = join(writeFiles(home, { ask: '#!/bin/sh\necho typed\n' }), 'ask');
  execFileSync('chmod', ['+x', ask]);
  Object.assign(env, { GIT_ASKPASS: ask, SSH_ASKPASS: ask });
  assert.equal(await password('https://h.test/'), null);
});

test('a helper that hangs is ended', { ...needs('git'), timeout: 60_000 }, async () => {
  const { home, resolve } = setUp({ '.gitconfig': helper('echo $$ > ~/pid; exec sleep 600') }, { patienceMs: 4000 });
  assert.match((await resolve('https://h.test/')).warnings.join(), /did not answer in time/);
  await helperEnds(home);
});

async function helperEnds(home) {
  const stat = `/proc/${readFileSync(join(home, 'pid'), 'utf8').trim()}/stat`;
  const runs = () => {
    try {
      return !readFileSync(stat, 'utf8').includes(') Z');
    } catch {
      return false;
    }
  };
  while (runs()) await pause(20);
}

test('a person who waits may take their time over a helper, and nobody else waits', needs('git'), async () => {
  const script = 'until [ -e ~/answered ]; do sleep 0.05; done; echo username=ada; echo password=pw';
  const { home, resolver, resolve } = setUp({ '.gitconfig': helper(script) }, { patienceMs: 300 });
  const query = { scheme: 'https', host: 'h.test' };
  const givesUp = async () => assert.match((await resolve('https://h.test/')).warnings.join(), /not answer in time/);
  await givesUp();
  const logins = new Logins(resolver, undefined, silentLogger);
  const signingIn = logins.signIn({ query, call: { interactive: true } }, async (login) => login);
  await givesUp();
  await pause(600);
  writeFiles(home, { answered: '' });
  assert.deepEqual(await signingIn, { user: 'ada', password: 'pw' });
});

test('a helper is ended when the person cancels', { ...needs('git'), timeout: 60_000 }, async () => {
  const { home, resolver } = setUp({ '.gitconfig': helper('echo $$ > ~/new; mv ~/new ~/pid; exec sleep 600') });
  const stop = new AbortController();
  const call = { interactive: true, signal: stop.signal };
  const resolving = resolver.resolve({ scheme: 'https', host: 'h.test' }, undefined, { call });
  while (!existsSync(join(home, 'pid'))) await pause(20);
  stop.abort();
  assert.equal((await resolving).password, null);
  await helperEnds(home);
});

test('an includeIf for some folders does not keep Git from answering', needs('git'), async () => {
  const { home, resolve, git } = setUp(
    {
      '.gitconfig': `[includeIf "gitdir:~/work/"]\npath = work.inc\n${ANSWERS}`,
      'work.inc': helper('echo username=bo; echo password=work'),
    },
    { trusted: true },
  );
  git(['init', '-q', 'work/game']);
  const { password, warnings } = await resolve('https://h.test/');
  assert.deepEqual([password, warnings], ['pw', []]);
  assert.equal((await resolve('https://h.test/', { repository: join(home, 'work/game') })).password, 'work');
});

test("only for Git's servers may a helper answer with another user", needs('git'), async () => {
  const { resolver, password } = setUp({ '.gitconfig': ANSWERS });
  const found = await resolver.resolve(typedQueryFor(parseLocation('https://org@h.test/org/team/_git/game')));
  assert.deepEqual([found.user, found.password, found.source], ['ada', 'pw', 'git-credential']);
  assert.equal(await password('https://bo@h.test/branch'), null);
});

test('the first chosen Git that exists comes before the one on PATH', needs('git'), async () => {
  const { home, env } = setUp({ 'my git': '#!/bin/sh\necho chosen\n' });
  execFileSync('chmod', ['+x', join(home, 'my git')]);
  const version = async (...paths) => {
    const result = await runGit(['version'], { environment: withChosenGit(env, () => paths) });
    return result.outcome === 'exited' ? result.output : result.outcome;
  };
  assert.equal(await version(join(home, 'absent'), home, join(home, 'my git')), 'chosen\n');
  assert.match(await version(relative('.', join(home, 'my git'))), /^git version/);
});

test("a repository's own helper and hgrc count only if it is named and trusted", needs('git'), async () => {
  for (const trusted of [false, true]) {
    const hgrc = '[auth]\na.prefix = hg.test\na.username = bo\na.password = own\n';
    const { home, env, git, password } = setUp({ '.hg/hgrc': hgrc }, { trusted });
    git(['init', '-q']);
    writeFiles(home, { '.git/config': ANSWERS });
    Object.assign(env, { GIT_DIR: join(home, '.git') });
    assert.deepEqual([await password('https://h.test/'), await password('https://hg.test/')], [null, null]);
    assert.equal(await password('https://h.test/', { repository: home }), trusted ? 'pw' : null);
    assert.equal(await password('https://hg.test/', { repository: home }), trusted ? 'own' : null);
  }
});

test('Git may be absent, and is never looked for in the current folder', async () => {
  const { steps, warnings } = await new CredentialResolver(homeWith().env).resolve({ scheme: 'https', host: 'h.test' });
  assert.match(steps.join(), /Git is not installed/);
  assert.deepEqual(warnings, []);
  assert.deepEqual(programCandidates('git', { PATH: ':.:bin:/usr/bin' }, 'linux'), ['/usr/bin/git']);
  assert.deepEqual(programCandidates('git', { Path: ';.;C:bin;"C:\\G it"' }, 'win32'), ['C:\\G it\\git.exe']);
});

const entry = (name, prefix, more = `${name}.username = ada\n`) =>
  `${name}.prefix = ${prefix}\n${name}.password = ${name} #1\n${more}`;
const HGRC = {
  '.hgrc': `[auth]\n${[
    entry('host', 'h.test'),
    entry('deep', 'https://h.test/a'),
    entry('plain', 'h.test:8080/', 'plain.schemes = http\nplain.username = ada\n'),
    entry('nameless', 'h.test/n', ''),
    entry('bo', 'https://bo@h.test/b', ''),
    entry('gone', 'h.test/g'),
  ].join('')}%unset gone.prefix\n%include ~/sub/one.rc\n%include absent\n${entry('after', 'h.test/z')}`,
  'sub/one.rc': '[ui]\nx = 1\n  y\n%include two.rc\n',
  'sub/two.rc': `[auth]\n; note\n${entry('any', '*', 'any.username = cy\n')}deep.password = newer\n`,
};

test('[auth] gives the password that Mercurial picks', needs('hg'), async () => {
  const { home, env, password } = setUp(HGRC);
  const urls = ['https://', 'http://', 'https://ada@', 'https://bo@'].flatMap((start) =>
    ['h.test', 'h.test:8080', 'x.test'].flatMap((host) =>
      ['/', '/a/x', '/ab', '/n', '/b', '/g', '/z'].map((path) => start + host + path),
    ),
  );
  writeFiles(home, {
    'ask.py': `
from mercurial import httpconnection
from mercurial.utils import urlutil
def uisetup(ui):
    for text in ${JSON.stringify(urls)}:
        url = urlutil.url(text.encode())
        user, url.user = url.user, None
        auth = (httpconnection.readauthforuri(ui, bytes(url), user) or (0, {}))[1]
        ui.write(b'>%s\\n' % (auth[b'password'] if auth.get(b'username') else b'null'))`,
  });
  const output = execFileSync('hg', ['--config', `extensions.ask=${home}/ask.py`, 'version'], { env, cwd: home });
  const answers = [...String(output).matchAll(/^>(.*)/gm)].map((match) => match[1]);
  assert.equal(new Set(answers).size, 8);
  for (const [index, url] of urls.entries()) assert.equal(String(await password(url)), answers[index], url);
});

test('[auth] serves no look-alike, no redirect by *, and no broken login', async () => {
  const { password } = setUp(HGRC);
  assert.equal(await password('https://ada@h.test.evil.test/'), null);
  assert.equal(await password('https://x.test/', { mustName: 'host' }), null);
  const broken = setUp({ '.hgrc': `%include .hgrc\n[auth]\n${entry('a', 'h.test')}  marker\nmarker\n` });
  const found = await broken.resolve('https://h.test/');
  assert.deepEqual([found.password, found.warnings.length], [null, 3]);
  assert.doesNotMatch(JSON.stringify(found), /marker/);
});

test("hgrc is looked for in each system's places", () => {
  assert.deepEqual(hgrcPlaces({ HOME: '/h' }, 'linux').slice(2), ['/h/.hgrc', '/h/.config/hg/hgrc']);
  assert.deepEqual(hgrcPlaces({ HOME: '/h' }, 'darwin').slice(2), ['/h/.hgrc']);
  assert.deepEqual(hgrcPlaces({ USERPROFILE: 'C:\\u' }, 'win32'), ['C:\\u\\mercurial.ini', 'C:\\u\\.hgrc']);
  assert.deepEqual(hgrcPlaces({ HOME: '/h', HGRCPATH: '' }, 'linux'), []);
});
