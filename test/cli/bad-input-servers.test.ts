// Servers of every protocol that are silent, drip, never end or list odd names, under a 256 MB heap.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { limits } from '../../src/core/support/limits';
import { jsonOf } from '../support/bad-input';
import {
  drip,
  flood,
  serveFtp,
  serveHttp,
  serveSftp,
  serveSmart,
  serveSsh,
  serveTcp,
  SMART_OPENING,
} from '../support/servers/scripted';

/** Lists all the servers in one run. Each case is the code of its errors, and its URL. */
async function assertErrors(cases, ...options) {
  const urls = await Promise.all(Object.values(cases).map(([, url]) => url));
  const { status, locks, errors } = await jsonOf('list', [...options, ...urls]);
  const codesAt = (url) =>
    errors.filter(({ location }) => `${location}/`.startsWith(`${url}/`)).map(({ code }) => code);
  assert.deepEqual(
    Object.keys(cases).map((name, index) => `${name}: ${[...new Set(codesAt(urls[index]))]}`),
    Object.entries(cases).map(([name, [code]]) => `${name}: ${code}`),
  );
  assert.deepEqual([status, locks], [1, []]);
  return errors;
}

const silent = () => undefined;
const opening = (stream, text) => (stream.write(text, 'latin1'), stream);
const ABSENT = ['error', 'NoSuchFile'];
const names = (count, format) => Array.from({ length: count }, (_, index) => format(index));

test('silent and dripping servers time out', async (t) => {
  const smartDrip = (stream) => drip(opening(stream, `${SMART_OPENING}oSb\0\0\x10\0`));
  const cases = {
    ...Object.fromEntries(
      ['sftp', 'bzr', 'http', 'bzr+http', 'ftp'].map((scheme) => [`silent ${scheme}`, serveTcp(t, scheme, silent)]),
    ),
    'dripping SSH greeting': serveTcp(t, 'sftp', drip),
    'silent SFTP': serveSsh(t, silent),
    'dripping SFTP': serveSsh(t, (channel) => drip(opening(channel, '\0\0\x10\0'))),
    'dripping bzr': serveTcp(t, 'bzr', smartDrip),
    'dripping HTTP header': serveTcp(t, 'http', (socket) =>
      socket.once('data', () => drip(opening(socket, 'HTTP/1.1 200 OK\r\nA: '))),
    ),
    'dripping HTTP body': serveHttp(t, 'http', (_, response) => drip(response)),
    'dripping bzr+http': serveHttp(t, 'bzr+http', (_, response) => smartDrip(response)),
    'dripping FTP reply': serveTcp(t, 'ftp', drip),
    'dripping FTP listing': serveFtp(t, (verb) => ({ MLSD: drip })[verb]),
  };
  await assertErrors(
    Object.fromEntries(Object.entries(cases).map(([name, url]) => [name, ['timeout', url]])),
    '--timeout=0.4',
  );
});

test('servers that drip faster than the least that counts as an answer time out too', async (t) => {
  // 4.8 kB in each timeout. A smart server's first answers are too short for this, and would end as too large.
  const steady = (stream) => drip(stream, 'x'.repeat(600));
  const cases = {
    SFTP: serveSsh(t, (channel) => steady(opening(channel, '\0\x0f\0\0'))),
    'SFTP listing': serveSftp(
      t,
      (path) => (path === '/' ? ['a'] : undefined),
      () => true,
      50,
    ),
    HTTP: serveHttp(t, 'http', (_, response) => steady(response)),
    FTP: serveFtp(t, (verb) => ({ MLSD: steady })[verb]),
  };
  await assertErrors(
    Object.fromEntries(Object.entries(cases).map(([name, url]) => [name, ['timeout', url]])),
    '--timeout=0.4',
    '--recursive',
  );
});

test('endless and deeply nested replies are cut off', async (t) => {
  const onRequest = (scheme, act) => serveTcp(t, scheme, (socket) => socket.once('data', () => act(socket)));
  const nested = `${SMART_OPENING}oSs\0\0\x3e\x80${'l'.repeat(8000)}${'e'.repeat(8000)}e`;
  await assertErrors({
    'SSH greeting': ['protocol', serveTcp(t, 'sftp', (socket) => flood(socket, 'hello\r\n'))],
    SFTP: ['protocol', serveSsh(t, (channel) => flood(channel, 'hello\n'))],
    bzr: ['too-large', onRequest('bzr', (socket) => flood(opening(socket, SMART_OPENING), 'b\0\0\0\x03abc'))],
    'nested bzr': ['protocol', onRequest('bzr', (socket) => opening(socket, nested))],
    'HTTP headers': [
      'protocol',
      onRequest('http', (socket) => flood(opening(socket, 'HTTP/1.1 200 OK\r\n'), 'A: b\r\n')),
    ],
    'HTTP body': ['too-large', serveHttp(t, 'http', (_, response) => flood(response, 'x'))],
    'bzr+http': ['too-large', serveHttp(t, 'bzr+http', (_, response) => flood(response, 'x'))],
    'nested bzr+http': ['protocol', serveHttp(t, 'bzr+http', (_, response) => response.end(nested, 'latin1'))],
    'FTP reply': ['protocol', serveTcp(t, 'ftp', (socket) => flood(socket, '220-hello\r\n'))],
    'FTP replies': ['protocol', serveTcp(t, 'ftp', (socket) => flood(socket, '120 Soon\r\n'))],
  });
});

/** The same made-up tree on each protocol that can list. `childrenOf` gives the directories in a path. */
function treeServers(t, childrenOf) {
  const exists = (path) => !/\.bzr|\.git|\.hg|\.jj|\.svn|HEAD|objects|refs|commondir|lock|\.conf/.test(path);
  const smart = (verb, path) => {
    if (!exists(path) || verb === 'iter_files_recursive') return ABSENT;
    return verb === 'stat' ? ['stat', '0', '0o40755'] : ['names', ...childrenOf(path)];
  };
  const ftp = (verb, path) => {
    if (verb === 'MLSD')
      return (data) =>
        data.end(
          childrenOf(path)
            .map((name) => `type=dir; ${name}\r\n`)
            .join(''),
        );
    if (['MLST', 'CWD'].includes(verb) && !exists(path)) return '550 No such file or directory';
    if (verb === 'MLST') return '250-\r\n type=dir; x\r\n250 End';
  };
  return {
    sftp: serveSftp(t, (path) => (exists(path) ? childrenOf(path).map((name) => `${name}/`) : undefined)),
    bzr: serveSmart(t, 'bzr', smart),
    'bzr+http': serveSmart(t, 'bzr+http', smart),
    ftp: serveFtp(t, ftp),
  };
}
const allGive = (code, servers) =>
  Object.fromEntries(Object.entries(servers).map(([name, url]) => [name, [code, url]]));

test('an endless chain of directories stops at the limit, and names such as .. are never entered', async (t) => {
  const asked = [];
  const servers = treeServers(t, (path) => (asked.push(path), ['..', '.', '../up', '/top', 'a/b', 'nul\0', 'd']));
  const errors = await assertErrors(allGive('too-large', servers), '--recursive');
  assert.equal(errors.length, 4);
  for (const { location } of errors) assert.ok(location.endsWith('/d'.repeat(limits.directoryDepth + 1)));
  assert.deepEqual(
    asked.filter((path) => !/^(\.|[/d]+)$/.test(path)),
    [],
  );
});

test('a search of directories that branch for ever is given up', async (t) => {
  const servers = treeServers(t, () => names(5, (index) => `${index}`.repeat(2000)));
  const errors = await assertErrors(allGive('too-large', servers), '--recursive');
  assert.equal(errors.filter(({ message }) => /seem never to end/.test(message)).length, 4);
});

test('endless listings and names are refused', async (t) => {
  const isFree = (path) => path === '/';
  const page = names(5000, (index) => `f${index}`);
  const words = Buffer.from(`${SMART_OPENING}oSs\0\x80\0\x02l${'0:'.repeat(2 ** 22)}ee`, 'latin1');
  const listsWords = async (request, response) => {
    const body = String(Buffer.concat(await request.toArray()));
    response.end(body.includes('list_dir') ? words : `${SMART_OPENING}oEs\0\0\0\x0fl10:NoSuchFileee`);
  };
  await assertErrors(
    {
      'endless sftp': ['too-large', serveSftp(t, (path) => (isFree(path) ? page : undefined), isFree)],
      'endless ftp': [
        'too-large',
        serveFtp(
          t,
          (verb) => ({ MLST: '550 No such file or directory', MLSD: (data) => flood(data, 'type=file; a\r\n') })[verb],
        ),
      ],
      'millions of names': ['too-large', serveHttp(t, 'bzr+http', listsWords)],
      ...allGive(
        'too-large',
        treeServers(t, () => ['n'.repeat(limits.pathLength)]),
      ),
    },
    '--recursive',
  );
});

test("Git's refs and submodules are given up where they branch for ever", async (t) => {
  const children = names(limits.namedPlaces + 1, (index) => `${index}/`);
  const entriesOf = (path) => {
    if (path.startsWith('/refs')) return names(5, (index) => `${`${index}`.repeat(2000)}/`);
    if (path.startsWith('/modules')) return children;
    return path === '/' ? ['HEAD', 'objects/', 'refs/', 'modules/'] : /^\/(HEAD|objects)$/.test(path) ? [] : undefined;
  };
  const errors = await assertErrors({ sftp: ['too-large', serveSftp(t, entriesOf)] });
  assert.match(errors[0].message, /modules names more than/);
  assert.match(errors[1].message, /refs has directories that seem never to end/);
  assert.equal(errors.length, 2 + limits.walkRefusals);
});
