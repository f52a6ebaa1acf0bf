/** Servers in the test's own process, which misbehave as they are told. Each gives its URL, and ends with the test. */
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import ssh2 from 'ssh2';
import { ByteQueue } from '../../../src/core/support/byte-queue';
import { encodePacket, PacketReader, Status, Type } from '../../../src/core/transport/sftp/packets';
import { encodeRequest } from '../../../src/core/transport/smart/messages';

export const SMART_OPENING = 'bzr message 3 (bzr 1.6)\n\0\0\0\x02de';

async function listen(t, server) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => undefined)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => (server.close(), sockets.forEach((socket) => socket.destroy())));
  return server.address().port;
}

/** Writes a little now and then, for ever. */
export function drip(stream, text = '2') {
  const timer = setInterval(() => stream.write(text), 50);
  stream.once('close', () => clearInterval(timer));
}

/** Writes the text again and again, as fast as it is read. */
export function flood(stream, text) {
  const block = Buffer.from(text.repeat(Math.ceil(65536 / text.length)), 'latin1');
  const write = () => {
    while (!stream.destroyed && stream.write(block));
  };
  stream.on('drain', write);
  write();
}

export async function serveTcp(t, scheme, onSocket) {
  return `${scheme}://ftp@127.0.0.1:${await listen(
    t,
    createServer((socket) => onSocket(socket.resume())),
  )}`;
}

export async function serveHttp(t, scheme, respond) {
  return `${scheme}://127.0.0.1:${await listen(t, createHttpServer(respond))}`;
}

/** @param answer From a request's verb and path to a reply's words. The word `error` comes first in a failure. */
export function serveSmart(t, scheme, answer) {
  const reply = (request) => {
    const [, verb, path = ''] = /Lockkeeperes[^]{4}l\d+:([A-Za-z_.]+?)(?:\d+:([^]*))?ee$/.exec(
      request.toString('latin1'),
    );
    const words = verb === 'Transport.is_readonly' ? ['no'] : answer(verb, path);
    const [status, sent] = words[0] === 'error' ? ['oE', words.slice(1)] : ['oS', words];
    const encoded = encodeRequest({ words: sent });
    return Buffer.concat([Buffer.from(SMART_OPENING + status), encoded.subarray(encoded.indexOf('Lockkeepere') + 11)]);
  };
  return scheme === 'bzr'
    ? serveTcp(t, scheme, (socket) => socket.on('data', (request) => socket.write(reply(request))))
    : serveHttp(t, scheme, async (request, response) => response.end(reply(await buffer(request))));
}

/** @param answer From a verb and a path to a reply, or to a function that writes to the data connection. */
export function serveFtp(t, answer) {
  const usual = { USER: '230 In', TYPE: '200 Set', FEAT: '211-\r\n MLST type;\r\n211 End', PWD: '257 "/"' };
  return serveTcp(t, 'ftp', async (socket) => {
    const passive = createServer();
    const port = await listen(t, passive);
    let [directory, connected] = ['/', undefined];
    const say = (reply) => socket.write(`${reply}\r\n`);
    const obey = async (line) => {
      const [, verb, path = directory] = /^(\S*)(?: (.*))?$/s.exec(line);
      if (verb === 'EPSV') return ((connected = once(passive, 'connection')), say(`229 (|||${port}|)`));
      if (verb === 'CWD') directory = path;
      const reply = answer(verb, path) ?? usual[verb] ?? '250 Done';
      if (typeof reply === 'string') return say(reply);
      const [data] = await connected;
      say('150 Here');
      reply(data.resume().once('close', () => say('226 Sent')));
    };
    createInterface({ input: socket.setNoDelay() })
      .on('line', obey)
      .on('error', () => undefined);
    say('220 Ready');
  });
}

/** It lets anybody in, and hands over the raw channel. */
export async function serveSsh(t, onChannel) {
  const hostKeys = [ssh2.utils.generateKeyPairSync('ecdsa', { bits: 256 }).private];
  const server = new ssh2.Server({ hostKeys }, (client) =>
    client
      .on('error', () => undefined)
      .on('authentication', (request) => request.accept())
      .on('session', (accept) => accept().on('subsystem', (open) => onChannel(open().resume()))),
  );
  return `sftp://ada@127.0.0.1:${await listen(
    t,
    createServer((socket) => server.injectSocket(socket)),
  )}`;
}

/**
 * A tree of directories that is made up as it is read.
 * @param entriesOf From a path to its entries, or to `undefined` if it is absent. A final `/` marks a directory.
 * @param endless Says of a path whether its listing starts again and again.
 * @param delayMs How long it takes over each batch of replies.
 */
export function serveSftp(t, entriesOf, endless = () => false, delayMs = 0) {
  const attributes = (isDirectory) => [4, isDirectory ? 0o40755 : 0o100644];
  return serveSsh(t, (channel) => {
    const [received, handles] = [new ByteQueue(), []];
    const answer = (type, text) => {
      const open = type === Type.readdir ? handles[text] : undefined;
      if (type === Type.close) return [Type.status, Status.ok];
      if (open?.isRead && !endless(open.path)) return [Type.status, Status.endOfFile];
      const entries = entriesOf(open?.path ?? text);
      if (!entries || type === Type.open) return [Type.status, Status.noSuchFile];
      if (type === Type.opendir) return [Type.handle, `${handles.push({ path: text }) - 1}`];
      if (!open) return [Type.attrs, ...attributes(!text.endsWith('HEAD'))];
      open.isRead = true;
      const fields = entries.flatMap((name) => [name.replace(/\/$/, ''), '', ...attributes(name.endsWith('/'))]);
      return [Type.name, entries.length, ...fields];
    };
    channel.on('data', (data) => {
      const replies = [];
      received.push(data);
      for (let packet; (packet = received.take(4 + (received.peek(4)?.readUInt32BE() ?? Infinity)));) {
        const request = new PacketReader(packet.subarray(4));
        const id = request.number();
        const [type, ...fields] = request.type === Type.init ? [Type.version] : answer(request.type, request.text());
        replies.push(encodePacket(type, [id, ...fields]));
      }
      const send = () => replies.length > 0 && channel.writable && channel.write(Buffer.concat(replies));
      if (delayMs > 0) setTimeout(send, delayMs);
      else send();
    });
  });
}
