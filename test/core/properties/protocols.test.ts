// Properties of the parsers of what servers send.
import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import { parseList } from 'basic-ftp';
import fc from 'fast-check';
import { ByteQueue } from '../../../src/core/support/byte-queue';
import { LockkeeperError } from '../../../src/core/support/errors';
import { parseLocation } from '../../../src/core/support/location';
import { Control, createContext } from '../../../src/core/transport/ftp/control';
import { GssapiProtection } from '../../../src/core/transport/ftp/gssapi-protection';
import { parseFacts, parseLong, parseName } from '../../../src/core/transport/ftp/listing-formats';
import { protectedBlocks, readProtected } from '../../../src/core/transport/ftp/protected-data';
import { parseChallenges } from '../../../src/core/transport/http/auth/challenge';
import { digestHeader, strongestOffer } from '../../../src/core/transport/http/auth/digest-answer';
import { piecesOf } from '../../../src/core/transport/http/protocol/ranges';
import { followRedirect } from '../../../src/core/transport/http/protocol/redirect';
import { proxyFor } from '../../../src/core/transport/http/proxy-settings';
import { SftpConnection } from '../../../src/core/transport/sftp/connection';
import { encodePacket, PacketReader, Type } from '../../../src/core/transport/sftp/packets';
import { BadReply, encodeRequest, ReplyParser } from '../../../src/core/transport/smart/messages';
import { loginFailure } from '../../../src/core/transport/ssh/openssh-errors';
import { chunkSizes, inChunks, mutated, resultOrRefusal, textOf } from '../../support/arbitraries';
import { seeded } from '../../support/property';

const bytes = fc.uint8Array({ maxLength: 60 }).map((array) => Buffer.from(array));
const word = fc.string({ unit: 'binary' });

test('a byte queue gives back what went in, however it was cut', () => {
  const all = Buffer.from(Array.from({ length: 5000 }, (_, index) => index % 251));
  const property = fc.property(fc.integer({ min: 1, max: 4 }), fc.integer({ min: 1, max: 6000 }), (size, wanted) => {
    const [queue, taken] = [new ByteQueue(), []];
    for (const chunk of inChunks(all, [size])) {
      queue.push(chunk);
      taken.push(queue.take(wanted) ?? []);
    }
    assert.deepEqual(Buffer.concat([...taken.flat(), queue.joined()]), all);
  });
  fc.assert(property, seeded(20));
});

/** A reply is a request with a status before its words. */
function smartReply({ words, body }) {
  const request = encodeRequest({ words, body });
  const end = request.indexOf('Lockkeepere') + 'Lockkeepere'.length;
  return Buffer.concat([request.subarray(0, end), Buffer.from('oS'), request.subarray(end)]);
}
const smartMessage = fc.record({ words: fc.array(word), body: bytes });

test('a smart reply reads back in any chunks, and a damaged one waits, reads or is refused', () => {
  const property = fc.property(
    smartMessage,
    mutated(smartMessage.map(smartReply)),
    chunkSizes,
    (sent, damaged, sizes) => {
      const parser = new ReplyParser(100);
      const results = inChunks(smartReply(sent), sizes).map((chunk) => parser.push(chunk));
      assert.deepEqual(results.pop(), { ok: true, ...sent });
      assert.ok(results.every((result) => result === undefined));
      const reply = resultOrRefusal(() => new ReplyParser(100).push(damaged), BadReply);
      assert.ok(!reply || reply.body.length < damaged.length);
    },
  );
  fc.assert(property, seeded(150));
});

test('SFTP replies reach their own requests, in any order and any chunks', async () => {
  const replies = fc.array(fc.tuple(word, bytes, fc.nat()), { minLength: 1, maxLength: 5 });
  const property = fc.asyncProperty(replies, chunkSizes, async (sent, sizes) => {
    let deliver;
    const sftp = new SftpConnection({ write() {}, close() {}, listen: (onData) => (deliver = onData) }, 'h', 60_000);
    const answers = Promise.all(sent.map(() => sftp.request(Type.read)));
    const packets = sent.map((fields, id) => encodePacket(Type.data, [id, ...fields]));
    const order = [...sent.keys()].sort((left, right) => sent[left][2] - sent[right][2]);
    inChunks(Buffer.concat(order.map((id) => packets[id])), sizes).forEach((chunk) => deliver(chunk));
    assert.deepEqual(
      (await answers).map((reply) => [reply.text(), reply.bytes(), reply.number()]),
      sent,
    );
  });
  await fc.assert(property, seeded());
});

test('SFTP attributes read back, and damaged ones give a usable size or a RangeError', () => {
  const packetOf = ([size, owner, time]) =>
    encodePacket(Type.attrs, [0x8000000f, BigInt(size), owner, 0, 0o40755, 0, time, 1, 'a', 'b']).subarray(4);
  const facts = fc.tuple(fc.maxSafeNat(), fc.nat(), fc.nat());
  const property = fc.property(facts, mutated(facts.map(packetOf)), ([size, ownerId, time], damaged) => {
    const expected = { size, ownerId, modifiedMs: time * 1000, kind: 'directory', mode: 0o755 };
    assert.deepEqual(new PacketReader(packetOf([size, ownerId, time])).attributes(), expected);
    const stat = resultOrRefusal(() => new PacketReader(damaged).attributes(), RangeError);
    assert.ok(!stat || (stat.size >= 0 && new Date(stat.modifiedMs ?? 0).toJSON()));
  });
  fc.assert(property, seeded(150));
});

const ftpReply = fc
  .tuple(fc.constantFrom(150, 200, 257, 550), fc.array(textOf([...'a -', '200 ', '550-']), { maxLength: 3 }))
  .map(([code, lines]) => {
    const opening = lines.map((line, index) => (index === 0 ? `${code}-${line}` : ` ${line}.`));
    return { code, message: [...opening, `${code} End`].join('\n') };
  });

test('FTP replies are the same in any chunks', async () => {
  const property = fc.asyncProperty(fc.array(ftpReply, { maxLength: 4 }), chunkSizes, async (replies, sizes) => {
    const context = await createContext();
    const control = new Control(context, 'h', 5000);
    const wire = Buffer.from(replies.map(({ message }) => `${message}\n`.replaceAll('\n', '\r\n')).join(''));
    for (const chunk of inChunks(wire, sizes)) context.socket.emit('data', String(chunk));
    for (const reply of replies) assert.deepEqual(await control.receive(), reply);
    control.close();
  });
  await fc.assert(property, seeded());
});

const distrust = (what) => new LockkeeperError('authentication-failed', what);

test('a signed FTP reply reads back, and is refused with a line missing at its end or one added', async () => {
  const security = { unwrap: async (data) => ({ data }) };
  const protection = new GssapiProtection({ onClose() {} }, security, distrust);
  const unwrap = (lines) =>
    protection.unwrap({ code: 631, message: lines.map((line) => `631-${btoa(line)}`).join('\n') });
  const property = fc.asyncProperty(ftpReply, async (reply) => {
    const lines = reply.message.split('\n');
    assert.deepEqual(await unwrap(lines), reply);
    for (const forged of [lines.slice(0, -1), [...lines, '200 More']])
      await assert.rejects(unwrap(forged), LockkeeperError);
  });
  await fc.assert(property, seeded());
});

test('protected FTP data is whole in any chunks, and never when it is cut short', async () => {
  const property = fc.asyncProperty(bytes, chunkSizes, fc.nat(), async (data, sizes, cut) => {
    const wrap = async (block) => Buffer.concat([Buffer.from('T'), block]);
    const protection = {
      blockBytes: sizes[0],
      maxTokenBytes: 99,
      wrap,
      unwrap: async (token) => token.subarray(1),
      distrust,
    };
    const wire = Buffer.concat(await Readable.from(protectedBlocks(protection, data)).toArray());
    const read = (sent) => readProtected(protection, inChunks(sent, sizes), 99, { progress() {} });
    assert.deepEqual(await read(wire), { data, isWhole: true });
    assert.equal((await read(wire.subarray(0, cut % wire.length))).isWhole, false);
  });
  await fc.assert(property, seeded());
});

test('every kind of FTP listing gives the name and size, and a damaged line no impossible fact', () => {
  const formats = [
    [parseFacts, (name, size) => `Type=file;size=${size};modify=20240229120000;unix.mode=0644; ${name}`],
    [parseLong, (name, size) => `-rw-r--r--   1 ada  staff  ${size} Feb 29  2024 ${name}`],
    [parseLong, (name, size) => `02-29-24  12:00PM   ${size} ${name}`],
  ];
  const damage = mutated(fc.constantFrom(...formats.map(([, format]) => format('held', 12))));
  const property = fc.property(textOf([...'a1 ;=.-ë', '; ', ' -> ']), fc.nat(), damage, (tail, size, damaged) => {
    const name = `n${tail}`;
    assert.equal(parseName(`/srv/${name}/`).name, name);
    for (const [parse, format] of formats) {
      const entry = parse(format(name, size), parseList);
      assert.deepEqual([entry.name, entry.stat.kind, entry.stat.size], [name, 'file', size]);
      const { size: read = 0, modifiedMs = 0 } = parse(String(damaged), parseList)?.stat ?? {};
      assert.ok(Number.isFinite(read) && read >= 0 && new Date(modifiedMs).toJSON(), `${read} ${modifiedMs}`);
    }
  });
  fc.assert(property, seeded(150));
});

const headerText = textOf([...'a ,="\\\té', 'Basic ', 'realm=']);
const quoted = (text) => `"${text.replace(/["\\]/g, '\\$&')}"`;

test('HTTP challenges read back, whatever their quoted values hold', () => {
  const challenge = fc.tuple(fc.constantFrom('basic', 'digest', 'x-y'), headerText, headerText);
  const property = fc.property(fc.array(challenge, { maxLength: 3 }), (sent) => {
    const header = sent.map(([scheme, realm, nonce]) => `${scheme} Realm=${quoted(realm)},nonce = ${quoted(nonce)}`);
    const read = parseChallenges(['Negotiate YWI=', ...header].join(', '));
    assert.deepEqual(
      read.map(({ scheme, token, parameters }) => [scheme, ...(token ? [token] : parameters.values())]),
      [['negotiate', 'YWI='], ...sent],
    );
  });
  fc.assert(property, seeded(150));
});

test("a server's challenge adds no field to our Digest answer", () => {
  const header = fc
    .tuple(headerText, headerText)
    .map(([realm, nonce]) => `Digest realm=${quoted(realm)}, nonce=${quoted(nonce)}, qop="auth", algorithm=MD5`);
  const property = fc.property(fc.oneof(header, mutated(header).map(String)), headerText, (text, user) => {
    const offer = strongestOffer(parseChallenges(text));
    if (!offer) return;
    const input = { user, password: 'p', method: 'GET', target: '/a', count: 1, clientNonce: 'c' };
    const [{ parameters }, ...others] = parseChallenges(digestHeader(offer, input));
    assert.deepEqual(
      [...['realm', 'nonce', 'uri'].map((name) => parameters.get(name)), others],
      [offer.realm, offer.nonce, '/a', []],
    );
  });
  fc.assert(property, seeded(150));
});

test('HTTP ranges read back though the data holds the boundary, and damage gives only whole parts', () => {
  const part = fc.tuple(fc.nat(), textOf(['a', '\r\n', '--B', 'Content-Range: bytes 0-0/1'], { minLength: 1 }));
  const parts = fc.array(part, { minLength: 1, maxLength: 4 });
  const bodyOf = (sent) =>
    `${sent.map(([offset, data]) => `\r\n--B\r\nContent-Range: bytes ${offset}-${offset + data.length - 1}/*\r\n\r\n${data}`).join('')}\r\n--B--\r\n`;
  const read = (body) =>
    piecesOf({ status: 206, headers: { 'content-type': 'multipart/byteranges; boundary="B"' }, body }).pieces;
  const property = fc.property(parts, mutated(parts.map(bodyOf)), (sent, damaged) => {
    assert.deepEqual(
      read(Buffer.from(bodyOf(sent))).map(({ offset, data }) => [offset, String(data)]),
      sent,
    );
    for (const { offset, data } of read(damaged)) assert.ok(damaged.includes(`${offset + data.length - 1}/`));
  });
  fc.assert(property, seeded(150));
});

test('a redirect leads to the same file over https, with no login for another server, or is refused', () => {
  const start = parseLocation('https://ada:pw@h.test/a/.bzr/branch/format');
  const targets = fc.constantFrom(
    'https://bo:x@other.test:8443/b',
    '//h.test/b',
    '/b',
    'http://h.test/a',
    'https://[::1]',
  );
  const property = fc.property(mutated(targets), (target) => {
    const reply = { status: 302, headers: { location: `${target.toString('latin1')}/.bzr/branch/format` } };
    const next = resultOrRefusal(() => followRedirect(start, { location: start, target: start.path }, 'GET', reply));
    if (!next) return;
    const { scheme, host, port, path, user, password } = next.location;
    assert.ok(scheme === 'https' && path.endsWith('/.bzr/branch/format'));
    assert.match(next.target, /^\/[!-~]*$/);
    if (host !== 'h.test' || port !== undefined) assert.deepEqual([user, password], [undefined, undefined]);
  });
  fc.assert(property, seeded(150));
});

test('a host goes round the proxy only if an exception names it, and a damaged setting never shows its password', () => {
  const exceptions = {
    '10.1.2.3': true,
    '10.0.0.0/8': true,
    '10.1.2.3:80': true,
    '*': true,
    '10.1.2.3:81': false,
    '10.1.3.0/24': false,
    '.2.3': false,
    '[::1]/8': false,
    '10.0.0.0/99': false,
  };
  const proxyWith = (environment) =>
    proxyFor(parseLocation('http://10.1.2.3/'), { environment, settings: () => ({}), logins: { noteUrl() {} } });
  const list = fc.array(fc.constantFrom(...Object.keys(exceptions)), { maxLength: 3 });
  const damage = mutated(fc.constantFrom('http://bo:s3cret@gate:8080', '10.0.0.0/8,[fe80::]/10'));
  const property = fc.property(list, fc.constantFrom(',', ' ', ', '), damage, (names, separator, damaged) => {
    const proxy = proxyWith({ http_proxy: 'gate:8080', NO_PROXY: names.join(separator) });
    assert.equal(
      proxy === undefined,
      names.some((name) => exceptions[name]),
    );
    const found = resultOrRefusal(() => proxyWith({ http_proxy: String(damaged), no_proxy: String(damaged) }));
    assert.equal(found?.location.password, undefined);
  });
  fc.assert(property, seeded(150));
});

test('whatever ssh says of a failed login becomes one inert line', () => {
  const lines = [
    'a@h: Permission denied (publickey).',
    'Host key verification failed.',
    'Offending key',
    'open failed',
  ];
  const property = fc.property(textOf([...lines, '\n', '\r', '\x1b[2J', '\u202e', ' ', '@']), (stderr) => {
    assert.doesNotMatch(loginFailure('h', stderr, undefined).message, /[\p{Cc}\u202e]/u);
  });
  fc.assert(property, seeded(150));
});
