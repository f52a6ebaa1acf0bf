/** File operations on one connection, each in as few round trips as the protocol allows. */
import { throwIfCancelled } from '../../support/cancellation';
import { hasCode } from '../../support/errors';
import { limits } from '../../support/limits';
import { encodeName } from '../../support/name-bytes';
import { pathError } from '../../support/path-errors';
import type { Entry, Range, Stat } from '../backend';
import { protocolError } from '../network';
import { FSYNC, type SftpConnection } from './connection';
import type { Room } from './handles';
import { modeAttributes, Open, Status, Type, type Field, type PacketReader } from './packets';
import { meansAbsent, refusal } from './status';

/** A server takes this much in one request, unless it says otherwise. */
const CHUNK_BYTES = 32 * 1024;
const READDIRS_AT_ONCE = 32;
const STATVFS = 'statvfs@openssh.com';

/** `/~/x` is below the home directory, which is where a session starts. */
export function serverPath(path: string): Buffer {
  return encodeName(path === '/~' ? '.' : path.startsWith('/~/') ? `.${path.slice(2)}` : path);
}

const wrongReply = ({ server }: SftpConnection): Error => protocolError(server, 'sent the wrong kind of SFTP reply');

/** Gives the reply if it has this type, and `undefined` for success or the end of a file. */
function check(sftp: SftpConnection, reply: PacketReader, type: number, path: string): PacketReader | undefined {
  if (reply.type !== Type.status) {
    if (reply.type === type) return reply;
    throw wrongReply(sftp);
  }
  const status = reply.number();
  if (status === (type === Type.status ? Status.ok : Status.endOfFile)) return undefined;
  throw refusal(sftp.server, path, status, reply.done ? '' : reply.text());
}

export async function ask(
  sftp: SftpConnection,
  path: string,
  expected: number,
  type: number,
  ...fields: Field[]
): Promise<PacketReader> {
  const reply = check(sftp, await sftp.request(type, ...fields), expected, path);
  if (!reply) throw wrongReply(sftp);
  return reply;
}

export async function command(sftp: SftpConnection, path: string, type: number, ...fields: Field[]): Promise<void> {
  check(sftp, await sftp.request(type, ...fields), Type.status, path);
}

/** Gives `undefined` where nothing is. That is most of a scan's answers, and an error costs more than the request. */
export async function lstat(sftp: SftpConnection, path: string): Promise<Stat | undefined> {
  const reply = await sftp.request(Type.lstat, serverPath(path));
  if (reply.type === Type.attrs) return { kind: 'file', ...reply.attributes() };
  if (reply.type !== Type.status) throw wrongReply(sftp);
  const [status, words] = [reply.number(), reply.done ? '' : reply.text()];
  if (meansAbsent(status, words)) return undefined;
  throw refusal(sftp.server, path, status, words);
}

/** For the requests that answer with one name: `readlink` and `realpath`. */
export async function askName(sftp: SftpConnection, type: number, path: string): Promise<string> {
  const names = await ask(sftp, path, Type.name, type, serverPath(path));
  names.number();
  return names.name();
}

/** ProFTPD puts a link's directory before a relative target. Without it, the target still means the same file. */
export async function readLink(sftp: SftpConnection, path: string): Promise<string> {
  const directory = path.slice(0, path.lastIndexOf('/') + 1);
  const [target, home] = await Promise.all([
    askName(sftp, Type.readlink, path),
    directory.startsWith('/~/') ? askName(sftp, Type.realpath, '/~').catch(() => undefined) : undefined,
  ]);
  const prefix = home === undefined ? directory : home.replace(/\/$/, '') + directory.slice(2);
  return target.startsWith(prefix) ? target.slice(prefix.length) || '.' : target;
}

/**
 * A server that has run out of handles says only "failure". So a failure is tried again with half as many open,
 * and is believed once it stands alone. If fewer did help, that is the limit from then on.
 */
async function openHandle(
  sftp: SftpConnection,
  path: string,
  flags: Field[] | undefined,
  signal: AbortSignal | undefined,
): Promise<{ handle: Buffer; room: Room }> {
  for (let atMost = Infinity; ;) {
    const room = await sftp.handles.reserve(atMost);
    try {
      throwIfCancelled(signal);
      const reply = await ask(
        sftp,
        path,
        Type.handle,
        flags ? Type.open : Type.opendir,
        serverPath(path),
        ...(flags ?? []),
      );
      sftp.handles.lowerLimit(atMost);
      return { handle: reply.bytes(), room };
    } catch (error) {
      room.giveBack();
      if (!hasCode(error, 'io') || room.crowd === 1) throw error;
      atMost = Math.floor(room.crowd / 2);
    }
  }
}

/**
 * Opens a file, or without `flags` a directory. With `atOnce`, `use` sends all its requests before it
 * first waits, so the close can follow them in the same round trip.
 */
async function withHandle<T>(
  sftp: SftpConnection,
  path: string,
  flags: Field[] | undefined,
  atOnce: boolean,
  use: (handle: Buffer) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  const { handle, room } = await openHandle(sftp, path, flags, signal);
  let work: Promise<T>;
  let closing: Promise<void>;
  try {
    work = use(handle);
    if (!atOnce) await work.catch(() => undefined);
    closing = command(sftp, path, Type.close, handle);
  } finally {
    room.giveBack();
  }
  if (flags && flags[0] !== Open.read) return (await Promise.all([work, closing]))[0];
  // Only a write can still fail at its close.
  closing.catch(() => undefined);
  return work;
}

async function readChunk(
  sftp: SftpConnection,
  path: string,
  handle: Buffer,
  { offset, length }: Range,
): Promise<Buffer> {
  const data =
    check(sftp, await sftp.request(Type.read, handle, BigInt(offset), length), Type.data, path)?.bytes() ??
    Buffer.alloc(0);
  if (data.length > length) throw protocolError(sftp.server, 'sent more than was asked for');
  return data;
}

function chunksOf(sftp: SftpConnection, { offset, length }: Range): Range[] {
  const size = Math.min(CHUNK_BYTES, sftp.dataBytes);
  return Array.from({ length: Math.ceil(length / size) }, (_, index) => ({
    offset: offset + index * size,
    length: Math.min(size, length - index * size),
  }));
}

/** A server may give less than was asked for, anywhere in a file. */
async function readRange(sftp: SftpConnection, path: string, handle: Buffer, range: Range): Promise<Buffer> {
  const readWhole = async ({ offset, length }: Range, tries = 0): Promise<Buffer> => {
    const data = await readChunk(sftp, path, handle, { offset, length });
    if (data.length === length) return data;
    if (data.length === 0 || tries > 64) throw pathError('short-read', path);
    return Buffer.concat([
      data,
      await readWhole({ offset: offset + data.length, length: length - data.length }, tries + 1),
    ]);
  };
  const chunks = chunksOf(sftp, range);
  if (!sftp.isLax) return Buffer.concat(await Promise.all(chunks.map((chunk) => readWhole(chunk))));
  // rclone opens the name again for a read that it takes out of order, and so may mix two files.
  const parts: Buffer[] = [];
  for (const chunk of chunks) parts.push(await readWhole(chunk));
  return Buffer.concat(parts);
}

export function readRanges(sftp: SftpConnection, path: string, ranges: readonly Range[]): Promise<Buffer[]> {
  return withHandle(sftp, path, [Open.read, 0], false, (handle) =>
    Promise.all(ranges.map((range) => readRange(sftp, path, handle, range))),
  );
}

export async function readFile(sftp: SftpConnection, path: string, maxBytes: number): Promise<Buffer> {
  const sizeOf = async (handle: Buffer): Promise<number> => {
    const { kind = 'file', size } = (await ask(sftp, path, Type.attrs, Type.fstat, handle)).attributes();
    if (kind !== 'file') throw pathError('not-a-file', path);
    if (size > maxBytes) throw pathError('too-large', path);
    return size;
  };
  const [size, start] = await withHandle(sftp, path, [Open.read, 0], true, (handle) =>
    Promise.all([
      sizeOf(handle),
      readChunk(sftp, path, handle, { offset: 0, length: Math.min(maxBytes + 1, sftp.dataBytes) }),
    ]),
  );
  if (start.length > maxBytes) throw pathError('too-large', path);
  if (start.length >= size) return Buffer.from(start);
  // From the start again, on one handle: the file may have been replaced meanwhile.
  return withHandle(sftp, path, [Open.read, 0], false, async (handle) =>
    readRange(sftp, path, handle, { offset: 0, length: await sizeOf(handle) }),
  );
}

export function writeFile(
  sftp: SftpConnection,
  path: string,
  data: Buffer,
  how: 'truncate' | 'append',
  mode?: number,
): Promise<void> {
  return withHandle(
    sftp,
    path,
    [Open.write | Open.create | Open[how], ...modeAttributes(mode)],
    how === 'truncate',
    async (handle) => {
      // Not every server honours the append flag.
      const end = how === 'append' ? (await ask(sftp, path, Type.attrs, Type.fstat, handle)).attributes().size : 0;
      await Promise.all([writeAt(sftp, path, handle, end, data), setMode(sftp, Type.fsetstat, handle, mode)]);
    },
  );
}

export function writeChunks(
  sftp: SftpConnection,
  path: string,
  chunks: AsyncIterable<Buffer>,
  mode: number | undefined,
): Promise<void> {
  const flags = [Open.write | Open.create | Open.truncate, ...modeAttributes(mode)];
  return withHandle(sftp, path, flags, false, async (handle) => {
    await setMode(sftp, Type.fsetstat, handle, mode);
    let end = 0;
    for await (const chunk of chunks) {
      await writeAt(sftp, path, handle, end, chunk);
      end += chunk.length;
    }
  });
}

async function writeAt(sftp: SftpConnection, path: string, handle: Buffer, start: number, data: Buffer): Promise<void> {
  const writes = chunksOf(sftp, { offset: 0, length: data.length }).map(({ offset, length }) =>
    command(sftp, path, Type.write, handle, BigInt(start + offset), data.subarray(offset, offset + length)),
  );
  await Promise.all(writes);
}

/** Opened for reading: with `HiddenStores`, ProFTPD would empty a file that is opened for writing. */
export function flush(sftp: SftpConnection, path: string): Promise<void> {
  return withHandle(sftp, path, [Open.read, 0], true, (handle) => command(sftp, path, Type.extended, FSYNC, handle));
}

/** OpenSSH says only "failure" of a full disk, so it is asked about the one that holds this directory. */
export async function isDiskFull(sftp: SftpConnection, directory: string): Promise<boolean> {
  if (!sftp.extensions.has(STATVFS)) return false;
  const reply = await ask(sftp, directory, Type.extendedReply, Type.extended, STATVFS, serverPath(directory));
  const [, unit = 0, blocks, , free = 0, files, , freeFiles] = Array.from({ length: 8 }, () => reply.long());
  // A file system that does not count gives no total.
  return (blocks !== 0 && free * unit < CHUNK_BYTES) || (files !== 0 && freeFiles === 0);
}

/** The server's umask must not narrow a mode that was asked for. One that refuses does no harm. */
export async function setMode(
  sftp: SftpConnection,
  type: number,
  target: Field,
  mode: number | undefined,
): Promise<void> {
  if (mode !== undefined) await sftp.request(type, target, ...modeAttributes(mode));
}

export async function readDirectory(sftp: SftpConnection, path: string, signal?: AbortSignal): Promise<Entry[]> {
  const { listed } = sftp;
  let entries: Entry[] = [];
  let bytes = 0;
  const letGo = (): void => {
    listed.entries -= entries.length;
    listed.bytes -= bytes;
    [entries, bytes] = [[], 0];
  };
  /** Gives whether the end was reached. */
  const readMore = async (handle: Buffer, count: number): Promise<boolean> => {
    throwIfCancelled(signal);
    for (const reply of await Promise.all(Array.from({ length: count }, () => sftp.request(Type.readdir, handle)))) {
      const names = check(sftp, reply, Type.name, path);
      let left = names?.number() ?? 0;
      if (!names || left === 0) return true;
      for (; left > 0; left--) {
        const name = names.name();
        const size = name.length + names.skip();
        entries.push({ name, kind: names.attributes().kind });
        bytes += size;
        listed.bytes += size;
        listed.entries++;
      }
      if (listed.entries > limits.listingEntries || listed.bytes > limits.replyBytes)
        throw pathError('too-large', path);
    }
    return false;
  };
  try {
    // Nearly every directory fits one reply, and a second proves that it has ended.
    if (await withHandle(sftp, path, undefined, true, (handle) => readMore(handle, 2), signal)) return entries;
    letGo();
    await withHandle(
      sftp,
      path,
      undefined,
      false,
      (handle) =>
        sftp.asOneAnswer(async () => {
          for (let ended = false; !ended;) ended = await readMore(handle, READDIRS_AT_ONCE);
        }),
      signal,
    );
    return entries;
  } finally {
    letGo();
  }
}
