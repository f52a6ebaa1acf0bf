import assert from 'node:assert/strict';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { parseLocation } from '../../../../src/core/support/location';
import { httpRequest } from '../../../../src/core/transport/http/client';
import { needs } from '../../../support/programs';
import { makeCertificates } from '../../../support/servers/certificates';
import { binary, failsWith } from '../../../support/transport-conformance/samples';
import { keeperFor, serve } from './fixtures';

const page = '<!DOCTYPE html><title>Sign in</title>';
const impostors = {
  'a login page': (_, response) => response.end(page),
  'a huge login page': (_, response) => response.end(page.padEnd(200_000)),
  'a login notice in plain text': (_, response) => response.end('Please sign in'),
  'a redirect to a login page that is missing': ({ url }, response) =>
    response.writeHead(url.startsWith('/login') ? 404 : 302, { location: `/login?next=${url}` }).end(),
  'a slash added to every path': ({ url }, response) => response.writeHead(301, { location: `${url}/` }).end(),
  'a refusal': (_, response) => response.writeHead(403).end(),
  'an outage': (_, response) => response.writeHead(503).end(),
};

for (const [name, respond] of Object.entries(impostors)) {
  test(`${name} is an error, neither a lock nor the lack of one`, async (context) => {
    const files = {
      '/b/.bzr/branch-format': 'Bazaar-NG meta directory, format 1\n',
      '/b/.bzr/branch/format': 'Bazaar Branch Format 7 (needs bzr 1.6)\n',
    };
    const { url } = await serve(context, (request, response) => {
      if (/^\/all|branch\/lock|login/.test(request.url)) return respond(request, response);
      response.writeHead(files[request.url] ? 200 : 404).end(files[request.url]);
    });
    for (const [path, failed] of [
      ['all', 'all'],
      ['b', 'b/.bzr/branch/lock'],
    ]) {
      const { locks, errors } = await keeperFor(context).keeper.list([`${url}/${path}`]);
      assert.deepEqual([locks, errors.map(({ location }) => location)], [[], [`${url}/${failed}`]]);
    }
  });
}

test('reads files that are labelled as HTML, past caches, and sees a directory behind a 403', async (context) => {
  const { url, seen } = await serve(context, (request, response) =>
    response
      .writeHead({ '/file': 200, '/folder': 403 }[request.url] ?? 404, { 'content-type': 'text/html' })
      .end('text'),
  );
  const { read, open } = keeperFor(context);
  assert.equal(await read(url), 'text');
  assert.equal(seen[0].headers['cache-control'], 'no-cache');
  assert.equal((await (await open(url)).stat('folder')).kind, 'directory');
});

test('reads ranges from servers that ignore them or serve only the first, and refuses wrong ones', async (context) => {
  const { url } = await serve(context, (request, response) => {
    if (request.url === '/whole') return response.end(binary);
    const [first, last] = request.url === '/first' ? request.headers.range.match(/\d+/g).map(Number) : [1, 2];
    response
      .writeHead(206, { 'content-range': `bytes ${first}-${last}/${binary.length}` })
      .end(binary.subarray(first, last + 1));
  });
  const transport = await keeperFor(context).open(url);
  const ranges = Array.from({ length: 40 }, (_, index) => ({ offset: 200_000 - index * 5000, length: 9 }));
  for (const name of ['whole', 'first']) {
    assert.deepEqual(
      await transport.readRanges(name, ranges),
      ranges.map(({ offset }) => binary.subarray(offset, offset + 9)),
    );
    assert.equal((await transport.stat(name)).size, binary.length);
  }
  await failsWith(transport.readRanges('wrong', ranges), 'protocol');
});

test('ends on silent, dripping, endless, cut, compressed and foreign replies', async (context) => {
  const repeat = (response, chunk, every) => {
    const timer = setInterval(() => response.write(chunk), every);
    response.once('close', () => clearInterval(timer));
  };
  const faults = {
    silent: ['timeout', () => undefined],
    dripping: ['timeout', (response) => repeat(response, 'x', 20)],
    endless: ['too-large', (response) => repeat(response, binary, 1)],
    'endless-error': ['unreachable', (response) => repeat(response.writeHead(500), binary, 1)],
    cut: [
      'connection-lost',
      (response) => response.writeHead(200, { 'content-length': 9 }).write('x', () => response.destroy()),
    ],
    compressed: [
      'protocol',
      (response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(Buffer.alloc(1e6))),
    ],
    foreign: ['protocol', (response) => response.socket.end('SSH-2.0-OpenSSH\r\n')],
    loop: ['protocol', (response) => response.writeHead(302, { location: '/loop' }).end()],
  };
  const { url } = await serve(context, (request, response) => faults[request.url.slice(1)][1](response));
  for (const [name, [code]] of Object.entries(faults)) {
    const { open } = keeperFor(context, { settings: code === 'timeout' ? { timeoutMs: 200 } : {} });
    await failsWith((await open(url)).get(name, 1e6), code);
  }
});

test('a POST follows a moved branch with its body, goes nowhere else, and is not repeated', async (context) => {
  const moves = { old: [301, '/new/.bzr/smart'], astray: [307, '/admin/delete'], done: [303, '/new/.bzr/smart'] };
  const { url, seen } = await serve(context, async (request, response) => {
    const [body, name] = [await text(request), request.url.split('/')[1]];
    if (name === 'drop') response.destroy();
    else if (moves[name]) response.writeHead(moves[name][0], { location: moves[name][1] }).end();
    else response.end(`${request.method} ${body}`);
  });
  const { network } = keeperFor(context).keeper;
  const post = (name) =>
    httpRequest(
      network,
      {
        location: parseLocation(`${url}/${name}/.bzr/smart`),
        method: 'POST',
        body: Buffer.from('hi'),
        maxBytes: 99,
        repeatable: false,
      },
      {},
    );
  const { body, location } = await post('old');
  assert.deepEqual([String(body), location.path], ['POST hi', '/new/.bzr/smart']);
  for (const name of ['astray', 'done']) await failsWith(post(name), 'protocol');
  await failsWith(post('drop'), 'connection-lost');
  assert.deepEqual(
    seen.map((request) => request.url.split('/')[1]),
    ['old', 'new', 'astray', 'done', 'drop'],
  );
});

test("refuses a redirect from https to http, and another host's certificate", needs('openssl'), async (context) => {
  const [tls, other] = [makeCertificates(), makeCertificates('DNS:other.test')];
  const plain = await serve(context, (_, response) => response.end('text'));
  const redirect = (_, response) => response.writeHead(302, { location: `${plain.url}/file` }).end();
  const { read } = keeperFor(context, { settings: { caFiles: [tls.ca] } });
  await assert.rejects(read((await serve(context, redirect, tls)).url), /not encrypted/);
  await assert.rejects(
    keeperFor(context, { settings: { caFiles: [other.ca] } }).read((await serve(context, redirect, other)).url),
    /Use the host name/,
  );
  await assert.rejects(
    keeperFor(context, { settings: { caFiles: ['/no/such.pem'] } }).read((await serve(context, redirect, tls)).url),
    /^LockkeeperError: No certificate could be read from \/no\/such\.pem/,
  );
  await failsWith(read(plain.url.replace('http', 'https')), 'protocol');
  assert.equal(plain.seen.length, 0);
});
