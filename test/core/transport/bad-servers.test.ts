// Servers that are silent, endless, dripping or of another protocol. The answer is an error, never "no locks".
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { test } from 'node:test';
import { Lockkeeper } from '../../../src/core';
import { SftpConnection } from '../../../src/core/transport/sftp/connection';
import { readDirectory, readFile } from '../../../src/core/transport/sftp/operations';
import { encodePacket, PacketReader, Type } from '../../../src/core/transport/sftp/packets';
import { scratchFolder } from '../../support/scratch';

const opening = 'bzr message 3 (bzr 1.6)\n\0\0\0\x02deoS';
const repeat = (socket, text, everyMs) => {
  const timer = setInterval(() => socket.write(text, 'latin1'), everyMs);
  socket.once('close', () => clearInterval(timer));
};
const smartServers = {
  silent: ['timeout', () => undefined],
  dripping: ['timeout', (socket) => (socket.write(`${opening}b\0\0\x10\0`, 'latin1'), repeat(socket, 'x', 5))],
  endless: ['too-large', (socket) => (socket.write(opening), repeat(socket, `b\0\0\x10\0${'x'.repeat(4096)}`, 1))],
  'announcing 4 GiB': ['too-large', (socket) => socket.write(`${opening}b\xff\xff\xff\xff`, 'latin1')],
  nesting: [
    'protocol',
    (socket) => socket.write(`${opening}s\0\0\x20\0${'l'.repeat(4096)}${'e'.repeat(4096)}e`, 'latin1'),
  ],
  'speaking SSH': ['protocol', (socket) => socket.write('SSH-2.0-x\r\n')],
  'hanging up': ['connection-lost', (socket) => socket.end()],
};

async function serve(t, answer) {
  const sockets = [];
  const server = createServer((socket) =>
    sockets.push(socket.on('error', () => undefined).once('data', () => answer(socket))),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const keeper = new Lockkeeper({ environment: { HOME: scratchFolder() }, network: () => ({ timeoutMs: 500 }) });
  t.after(() => (keeper.close(), server.close(), sockets.forEach((socket) => socket.destroy())));
  return { keeper, url: `bzr://127.0.0.1:${server.address().port}/trunk` };
}

for (const [title, [code, answer]] of Object.entries(smartServers)) {
  test(`a smart server that is ${title} gives ${code}`, async (t) => {
    const { keeper, url } = await serve(t, answer);
    assert.deepEqual(
      (await keeper.list([url])).errors.map((error) => error.code),
      [code],
    );
  });
}

test('a request to a silent server can be cancelled, and its connection closes', async (t) => {
  const controller = new AbortController();
  let closed;
  const { keeper, url } = await serve(t, (socket) => ((closed = once(socket, 'close')), controller.abort()));
  await assert.rejects(keeper.list([url], { signal: controller.signal }), { code: 'cancelled' });
  await closed;
});

/** An SFTP connection whose server gives `answer(type)`, as a type and fields, to all but opens and closes. */
function fakeSftp(answer) {
  let deliver;
  const write = (data) => {
    for (let at = 0; at < data.length; at += 4 + data.readUInt32BE(at)) {
      const request = new PacketReader(data.subarray(at + 4));
      const usual = {
        [Type.open]: [Type.handle, 'h'],
        [Type.opendir]: [Type.handle, 'h'],
        [Type.close]: [Type.status, 0],
      };
      const [type, ...fields] = usual[request.type] ?? answer(request.type) ?? [];
      if (type) deliver(encodePacket(type, [request.number(), ...fields]));
    }
  };
  return new SftpConnection({ write, listen: (onData) => (deliver = onData), close: () => undefined }, 'h.test', 200);
}

test('an SFTP server that is silent, endless or lies about a size is given up on', async () => {
  await assert.rejects(
    readFile(
      fakeSftp(() => undefined),
      '/f',
      100,
    ),
    { code: 'timeout' },
  );
  await assert.rejects(
    readDirectory(
      fakeSftp(() => [Type.name, 1, 'x'.repeat(100_000), '', 0]),
      '/d',
    ),
    { code: 'too-large' },
  );
  await assert.rejects(
    readFile(
      fakeSftp((type) => (type === Type.fstat ? [Type.attrs, 1, 1n] : [Type.data, 'x'.repeat(101)])),
      '/f',
      100,
    ),
    { code: 'too-large' },
  );
  await assert.rejects(
    readFile(
      fakeSftp((type) => (type === Type.fstat ? [Type.attrs, 1, 3n << 30n] : [Type.data, 'x'])),
      '/f',
      100,
    ),
    { code: 'too-large' },
  );
});
