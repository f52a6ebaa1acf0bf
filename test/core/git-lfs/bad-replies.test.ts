import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { test } from 'node:test';
import { scratchFolder, writeFiles } from '../../support/scratch';
import { fakeServer, openTree, outcomes, plainRepository } from './support';

const lock = (id, path = `${id}.psd`, name = 'bo') => ({
  id,
  path,
  owner: { name },
  locked_at: '2026-01-05T10:00:00+01:00',
});
const theirs = (...locks) => [200, { ours: [], theirs: locks }];
const isVerify = ({ url }) => url.endsWith('/verify');

async function treeOn(answer, { settings = [], files = {}, ...options } = {}) {
  const server = await fakeServer(answer);
  const clone = await plainRepository([['remote.origin.url', `${server.url}/game`], ...settings], files);
  return { ...server, ...clone, tree: await openTree(clone, options) };
}

const BAD = {
  'a page': [() => [200, '<html>Sign in</html>'], 'protocol'],
  nothing: [() => [200, ''], 'protocol'],
  'an empty object': [() => [200, {}], 'protocol'],
  'an array': [() => [200, []], 'protocol'],
  'a list of the wrong type': [() => [200, { ours: 'none', theirs: [] }], 'protocol'],
  'a message beside empty lists': [() => [200, { ours: [], theirs: [], message: 'Database down' }], 'protocol'],
  'an error beside empty lists': [() => [200, { ours: null, theirs: null, error: 'Database down' }], 'protocol'],
  'a lock without a path': [() => theirs({ id: '1' }), 'protocol'],
  'an id that JSON rounds': [() => theirs(lock(2 ** 60)), 'protocol'],
  'a repeated cursor': [() => [200, { theirs: [lock('1')], next_cursor: 'a' }], 'protocol'],
  'endless empty pages': [(_, count) => [200, { theirs: [], next_cursor: `${count}` }], 'protocol'],
  'endless locks': [(_, count) => [200, { theirs: [lock(`${count}`)], next_cursor: `${count}` }], 'too-large'],
  'a failure on the second page': [
    (_, count) => (count > 1 ? [500, ''] : [200, { theirs: [], next_cursor: 'a' }]),
    'protocol',
  ],
  'too many bytes': [() => [200, ' '.repeat(33 * 2 ** 20)], 'too-large'],
  'millions of values': [() => [200, `{"theirs":[${'{},'.repeat(4e6)}{}]}`], 'too-large'],
  404: [() => [404, 'Not Found'], 'unsupported'],
  405: [() => [405, ''], 'unsupported'],
  501: [() => [501, ''], 'unsupported'],
  'a missing repository': [() => [404, { message: 'Repository not found' }], 'not-found'],
};
for (const [name, [answer, code]] of Object.entries(BAD)) {
  test(`a reply of ${name} is ${code}`, async () => {
    await assert.rejects((await treeOn(answer)).tree.list({}), { code });
  });
}

test('pages are joined, and each lock comes once', async () => {
  const pages = {
    first: { ours: null, theirs: [lock('1')], next_cursor: 'b' },
    b: { ours: [{ id: 2, path: 'x', locked_at: 'soon' }], theirs: [lock('1')], next_cursor: '' },
  };
  const { tree, requests } = await treeOn(({ body }) => [200, pages[body.cursor ?? 'first']]);
  assert.deepEqual(await tree.list({}), [
    { system: 'git-lfs', path: '1.psd', id: '1', owner: 'bo', since: '2026-01-05T09:00:00.000Z', mine: false },
    { system: 'git-lfs', path: 'x', id: '2', owner: null, since: null, mine: true },
  ]);
  assert.deepEqual(requests[0].body, { ref: { name: 'refs/heads/main' } });
});

test('a server without verify still lists', async () => {
  const { tree } = await treeOn((request) => (isVerify(request) ? [404, ''] : [200, { locks: [lock('1')] }]));
  assert.deepEqual(
    (await tree.list({})).map(({ id, mine }) => [id, mine]),
    [['1', null]],
  );
});

test('a server that will not take the request to verify still lists', async () => {
  for (const status of [400, 406, 422]) {
    const { tree } = await treeOn((request) => (isVerify(request) ? [status, ''] : [200, { locks: [lock('1')] }]));
    assert.deepEqual(
      (await tree.list({})).map(({ id, mine }) => [id, mine]),
      [['1', null]],
    );
  }
});

test('someone with no login sees the locks of a public repository, and is not asked for one', async () => {
  const { tree, requests } = await treeOn(
    (request) => (isVerify(request) ? [401, ''] : [200, { locks: [lock('1')] }]),
    {
      prompter: { ask: () => assert.fail('Nobody is asked.') },
    },
  );
  assert.equal((await tree.list({ interactive: true })).length, 1);
  await (await tree.reopen()).list({});
  assert.deepEqual(
    requests.map(({ method }) => method),
    ['POST', 'GET', 'GET'],
  );
});

test('paths that lead outside stay text, and their locks can be broken', async () => {
  const paths = [
    '../a',
    '/etc/a',
    'a\\b',
    'C:/a',
    '.git/config',
    'a/.GIT./b',
    'a\0b',
    'a\x1b[2J',
    'a//b',
    'link/out.psd',
  ];
  const ours = paths.map((path, index) => lock(`${index}`, path));
  const answer = (request) => [200, isVerify(request) ? { ours } : { lock: ours[request.url.split('/').at(-2)] }];
  const { tree, folder } = await treeOn(answer, { files: { '.gitattributes': '* lockable\n' } });
  const outside = writeFiles(scratchFolder(), { 'out.psd': '' });
  symlinkSync(outside, join(folder, 'link'));
  const locks = await tree.list({});
  assert.deepEqual(
    locks.map(({ path }) => path),
    paths,
  );
  assert.deepEqual(
    paths.filter((path) => tree.fileOf(path)),
    ['link/out.psd'],
  );
  assert.deepEqual(
    outcomes(await tree.break(locks, {})),
    paths.map(() => 'unlocked'),
  );
  assert.ok(statSync(join(outside, 'out.psd')).mode & 0o200);
  assert.deepEqual(outcomes(await tree.lock(['../a', 'link/out.psd'], {})), ['outside-base', 'outside-base']);
});

test('an id is escaped, and one that is unsafe or shared is never sent', async () => {
  const locks = [lock('a/b?c#d', 'a'), lock('..', 'b'), lock('x/../7', 'c'), lock('7', 'd'), lock('7', 'e')];
  const { tree, requests } = await treeOn((request) =>
    isVerify(request) ? theirs(...locks) : [200, { lock: locks[0] }],
  );
  assert.deepEqual(outcomes(await tree.break(await tree.list({}), {})), ['unlocked', ...Array(4).fill('protocol')]);
  assert.deepEqual(
    requests.filter((request) => !isVerify(request)).map(({ url }) => url),
    ['/game.git/info/lfs/locks/a%2Fb%3Fc%23d/unlock'],
  );
});

test('an id that has passed to another owner or file is spared', async () => {
  const { tree, requests } = await treeOn((_, count) =>
    count === 1 ? theirs(lock('1'), lock('2')) : theirs(lock('1', '1.psd', 'cy'), lock('2', 'other')),
  );
  assert.deepEqual(outcomes(await tree.break(await tree.list({}), {})), ['changed', 'gone']);
  assert.ok(requests.every(isVerify));
});

test('failed and doubtful replies are settled by one read', async () => {
  const replies = {
    lost: undefined,
    stale: [500, ''],
    retaken: [500, ''],
    refused: [403, { message: 'Maintainers only' }],
    lie: [200, {}],
  };
  const { tree, requests } = await treeOn((request, count) => {
    if (!isVerify(request)) return replies[request.url.split('/').at(-2)];
    return count <= 2
      ? theirs(...Object.keys(replies).map((id) => lock(id)))
      : theirs(lock('new', 'retaken.psd'), lock('refused'), lock('lie'));
  });
  const results = await tree.break(await tree.list({}), {});
  assert.deepEqual(outcomes(results), ['unlocked', 'gone', 'changed', 'permission-denied', 'protocol']);
  assert.match(results[3].problem.message, /Maintainers only/);
  assert.equal(requests.length, 2 + 5 + 1);
});

test('a success that complains, or names another file, is settled by reading', async () => {
  const { tree } = await treeOn((request) => {
    if (isVerify(request)) return [200, { ours: [lock('2', 'mine.psd', 'ada')], theirs: [lock('1')] }];
    return [200, request.body.path === 'free.psd' ? { lock: lock('9') } : { lock: lock('1'), message: 'Not now' }];
  });
  assert.deepEqual(outcomes(await tree.lock(['1.psd', 'mine.psd', 'free.psd'], {})), ['held', 'locked', 'protocol']);
  const [result] = await tree.break((await tree.list({})).slice(1), {});
  assert.match(result.problem.message, /Not now/);
});

test('a change that no read can settle is said to be unknown', async () => {
  const { tree } = await treeOn((_, count) => (count <= 2 ? theirs(lock('1')) : undefined));
  assert.deepEqual(outcomes(await tree.break(await tree.list({}), {})), ['outcome-unknown']);
});

test('a cancelled batch gives a result for each file', async () => {
  const locks = Array.from({ length: 40 }, (_, index) => lock(`${index}`));
  const { tree, requests } = await treeOn((request) =>
    isVerify(request) ? theirs(...locks) : [200, { lock: locks[request.url.split('/').at(-2)] }],
  );
  const stop = new AbortController();
  const heard = [];
  const results = await tree.break(await tree.list({}), {
    signal: stop.signal,
    onResult: (result) => (heard.push(result), stop.abort()),
  });
  assert.deepEqual([results.length, heard.length, outcomes(results).at(-1)], [40, 40, 'cancelled']);
  assert.ok(requests.length < 20);
});

test('extra headers go to their own URL, and only from a trusted repository', async () => {
  const elsewhere = await fakeServer(() => theirs());
  const clone = await treeOn(({ url }) => [307, '', { location: elsewhere.url + url }]);
  for (const [key, value] of [
    ['http.extraHeader', 'X-Dropped: 1'],
    ['http.extraHeader', ''],
    [`http.${clone.url}/.extraHeader`, 'Authorization: Bearer secret'],
    [`http.${clone.url}/.extraHeader`, 'X-Team: art'],
    [`http.${clone.url}/other.extraHeader`, 'X-Other: 1'],
  ])
    await clone.git('config', '--add', key, value);
  await (await openTree(clone)).list({});
  await (await openTree(clone, { isTrusted: () => false })).list({});
  const extras = ({ headers }) => Object.keys(headers).filter((name) => /^(x-|authorization)/.test(name));
  assert.deepEqual(clone.requests.map(extras), [['authorization', 'x-team'], []]);
  assert.deepEqual(elsewhere.requests.map(extras), [[], []]);
});

test('without consent there is no request, and no helper is asked', async () => {
  const { url, requests } = await fakeServer(() => theirs());
  const clone = await plainRepository([], { '.lfsconfig': `[lfs]\nurl = ${url}\n` });
  const mark = join(clone.home, 'asked');
  await clone.git('config', 'credential.helper', `!touch ${mark}`);
  const tree = await openTree(clone);
  await assert.rejects(tree.list({}), { code: 'consent-required' });
  assert.deepEqual(outcomes(await tree.lock(['a'], {})), ['consent-required']);
  assert.deepEqual([requests.length, existsSync(mark)], [0, false]);
  assert.deepEqual(
    await (await openTree(clone, { mayContact: (asked) => asked === tree.servers[0].url })).list({}),
    [],
  );
});

test("a challenge in LFS's own header is answered, with the remote's path for the helper", async () => {
  const expected = `Basic ${btoa('ada:game')}`;
  const helper = '!f() { echo username=ada; sed -n s/^path=/password=/p; }; f';
  const { tree } = await treeOn(
    ({ headers }) =>
      headers.authorization === expected ? theirs() : [401, '', { 'lfs-authenticate': 'Basic realm="LFS"' }],
    {
      settings: [
        ['credential.helper', helper],
        ['credential.useHttpPath', 'true'],
      ],
    },
  );
  assert.deepEqual(await tree.list({}), []);
});

test('a token from SSH is kept, and renewed once when it is refused', async () => {
  let valid = '1';
  const { url, requests } = await fakeServer(({ headers }) => (headers.authorization === valid ? theirs() : [401, '']));
  const script = `echo "$@" >> "$HOME/calls"; echo Welcome; echo "{\\"href\\":\\"${url}\\",\\"header\\":{\\"Authorization\\":\\"$(grep -c . "$HOME/calls")\\"}}"`;
  const clone = await plainRepository(
    [
      ['remote.origin.url', "git@127.0.0.1:it's $(a).git"],
      ['core.sshCommand', 'sh ssh.sh'],
    ],
    { 'ssh.sh': script },
  );
  const tree = await openTree(clone);
  await tree.list({});
  await (await tree.reopen()).list({});
  valid = '2';
  await tree.list({});
  assert.deepEqual(
    requests.map(({ headers }) => headers.authorization),
    ['1', '1', '1', '2'],
  );
  const [call] = readFileSync(join(clone.home, 'calls'), 'utf8').split('\n');
  assert.equal(call, String.raw`git@127.0.0.1 git-lfs-authenticate 'it'\''s $(a).git' upload`);
});

test('without git-lfs-authenticate, HTTPS on that host is asked', async () => {
  // The proxy sees where the request would go, so nothing is sent to port 443.
  const proxy = createServer().on(
    'connect',
    ({ url }, socket) => (asked.push(url), socket.end('HTTP/1.1 502 No\r\n\r\n')),
  );
  const asked = [];
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  const clone = await plainRepository([
    ['remote.origin.url', 'git@git.test:game'],
    ['core.sshCommand', 'echo sh: git-lfs-authenticate: command not found >&2; exit 127; :'],
    ['http.proxy', `http://127.0.0.1:${proxy.address().port}`],
  ]);
  await assert.rejects((await openTree(clone)).list({})).finally(() => proxy.close());
  assert.deepEqual(asked, ['git.test:443']);
});
