/** Files through the smart server's file verbs. Its own lock verbs are no use: `break_lock` takes no holder to compare. */
import type { Call } from '../../support/cancellation';
import { hasCode, ifPresent, LockkeeperError } from '../../support/errors';
import { limits } from '../../support/limits';
import { formatHost, formatOrigin, unescapeUrl, type Location } from '../../support/location';
import { FULL_DISK_WORDS, pathError, serverDiskFull, type PathErrorCode } from '../../support/path-errors';
import { printable } from '../../support/safe-text';
import { kindOfMode, type Backend, type Capabilities, type Entry, type Range, type Stat } from '../backend';
import { protocolError, type Network } from '../network';
import { cut, mergeRanges } from '../spans';
import { HttpMedium, type HttpBases } from './http-medium';
import type { Exchange, Medium } from './medium';
import type { SmartReply } from './messages';
import { StreamMedium } from './stream-medium';

/** By the error's name, or by what a server's Python says of one that it has no name for. */
const pathErrors: readonly [RegExp, PathErrorCode][] = [
  [/^NoSuchFile|NotADirectory|Not a directory/, 'not-found'],
  [/^FileExists/, 'already-exists'],
  [/^DirectoryNotEmpty|Directory not empty/, 'not-empty'],
  [/^PermissionDenied|Permission denied/, 'permission-denied'],
  [/^ReadOnlyError/, 'read-only'],
  [/^ShortReadvError/, 'short-read'],
  [/^ReadError|Is a directory/, 'not-a-file'],
];

const servers = (): Map<string, StreamMedium | HttpBases> => new Map();

function mediumFor(given: Location, network: Network): Medium {
  const location = { ...given, readOnly: false, noSmart: false };
  const known = network.kept.of(servers);
  const server: StreamMedium | HttpBases =
    known.get(formatOrigin(location)) ??
    (location.scheme.includes('http') ? new Set() : new StreamMedium(location, network));
  known.set(formatOrigin(location), server);
  return server instanceof StreamMedium ? server : new HttpMedium(location, network, server);
}

export class SmartBackend implements Backend {
  private readonly medium: Medium;
  private readonly server: string;

  constructor(location: Location, network: Network) {
    this.medium = mediumFor(location, network);
    this.server = formatHost(location);
  }

  get capabilities(): Capabilities {
    return {
      readOnly: this.medium.readOnly,
      listable: true,
      local: false,
      pipelined: false,
      recommendedReadSize: 64 * 1024,
    };
  }

  async get(path: string, maxBytes: number, call: Call): Promise<Buffer> {
    const { body } = await this.read('get', path, call, { maxBytes });
    if (body.length > maxBytes) throw pathError('too-large', path);
    return body;
  }

  async readRanges(path: string, ranges: readonly Range[], call: Call): Promise<Buffer[]> {
    // The server refuses ranges that overlap.
    const spans = mergeRanges(ranges);
    const total = spans.reduce((sum, { start, end }) => sum + end - start, 0);
    const wanted = Buffer.from(spans.map(({ start, end }) => `${start},${end - start}`).join('\n'));
    const { body } = await this.read('readv', path, call, { body: wanted, maxBytes: total });
    if (body.length !== total) throw pathError('short-read', path);
    let at = 0;
    const pieces = spans.map(({ start, end }) => ({ offset: start, data: body.subarray(at, (at += end - start)) }));
    return ranges.flatMap((range) => cut(pieces, range) ?? []);
  }

  async stat(path: string, call: Call): Promise<Stat | undefined> {
    const reply = await ifPresent(this.read('stat', path, call));
    if (!reply) return undefined;
    const [, size = '', octal = ''] = reply.words;
    const mode = Number.parseInt(octal.replace(/^0o/, ''), 8);
    if (!/^\d+$/.test(size) || Number.isNaN(mode)) throw protocolError(this.server, 'sent a malformed reply');
    return { kind: kindOfMode(mode), size: Number(size), mode: mode & 0o7777 };
  }

  async list(path: string, call: Call): Promise<Entry[]> {
    return (await this.names('list_dir', path, call)).map((name) => ({ name }));
  }

  listFilesBelow(path: string, call: Call): Promise<string[]> {
    return this.names('iter_files_recursive', path, call);
  }

  async write(path: string, data: Buffer, mode: number | undefined, call: Call): Promise<void> {
    await this.refuseDirectory(path, call);
    await this.change(
      { verb: 'put_non_atomic', paths: [path], others: [String(mode ?? ''), 'F', ''], body: data },
      call,
    );
  }

  async writeAtomically(path: string, data: Buffer, mode: number | undefined, call: Call): Promise<void> {
    await this.refuseDirectory(path, call);
    await this.change({ verb: 'put', paths: [path], others: [String(mode ?? '')], body: data }, call);
  }

  append(path: string, data: Buffer, call: Call): Promise<void> {
    return this.change({ verb: 'append', paths: [path], others: [''], body: data }, call);
  }

  mkdir(path: string, mode: number | undefined, call: Call): Promise<void> {
    return this.change({ verb: 'mkdir', paths: [path], others: [String(mode ?? '')] }, call);
  }

  async rename(from: string, to: string, call: Call): Promise<void> {
    // The server's rename would replace a file or an empty directory, and either may be somebody's lock.
    if (await this.stat(to, call)) throw pathError('already-exists', to);
    await this.change({ verb: 'rename', paths: [from, to] }, call).catch((error: unknown) => {
      throw hasCode(error, 'not-empty', 'already-exists') ? pathError('already-exists', to) : error;
    });
  }

  replace(from: string, to: string, call: Call): Promise<void> {
    return this.change({ verb: 'move', paths: [from, to] }, call);
  }

  delete(path: string, call: Call): Promise<void> {
    return this.change({ verb: 'delete', paths: [path] }, call);
  }

  rmdir(path: string, call: Call): Promise<void> {
    return this.change({ verb: 'rmdir', paths: [path] }, call);
  }

  /** The server would fail too, but leave its temporary file behind. */
  private async refuseDirectory(path: string, call: Call): Promise<void> {
    if ((await this.stat(path, call))?.kind === 'directory') throw pathError('not-a-file', path);
  }

  private async names(verb: string, path: string, call: Call): Promise<string[]> {
    const { words } = await this.read(verb, path, call, { maxBytes: limits.replyBytes });
    return words.slice(1).map(unescapeUrl);
  }

  private read(verb: string, path: string, call: Call, extras: Partial<Exchange> = {}): Promise<SmartReply> {
    return this.send({ verb, paths: [path], maxBytes: 0, repeatable: true, ...extras }, call);
  }

  private async change(exchange: Omit<Exchange, 'maxBytes' | 'repeatable'>, call: Call): Promise<void> {
    await this.send({ ...exchange, maxBytes: 0, repeatable: false }, call);
  }

  private async send(exchange: Exchange, call: Call): Promise<SmartReply> {
    const reply = await this.medium.exchange(exchange, call);
    if (reply.ok) return reply;
    const [path] = exchange.paths;
    const said = reply.words.join(' ').slice(0, 2000);
    if (/^UnknownMethod|DisabledMethod|is disabled/.test(said)) {
      throw new LockkeeperError(
        'unsupported',
        `${this.server} has its file verbs disabled, and locks cannot be compared without them. Use sftp://, or unset BRZ_NO_SMART_VFS there.`,
      );
    }
    const code = pathErrors.find(([pattern]) => pattern.test(said))?.[1];
    if (!code && FULL_DISK_WORDS.test(said.replaceAll(path, ''))) throw serverDiskFull(this.server, path);
    throw code
      ? pathError(code, path)
      : new LockkeeperError(
          'io',
          `${this.server} failed on ${path} (${printable(said, 300)}). Check it on the server.`,
        );
  }
}
