/**
 * Files on a plain web server. Only 404 and 410 mean that a file is absent. Some servers give one answer for every
 * path, so a doubtful answer counts only if a name that cannot exist is reported absent.
 */
import { posix } from 'node:path';
import type { Call } from '../../support/cancellation';
import { decodeText } from '../../support/decode-text';
import { LockkeeperError } from '../../support/errors';
import { limits } from '../../support/limits';
import { formatUrl, type Location } from '../../support/location';
import { pathError, type PathErrorCode } from '../../support/path-errors';
import type { Backend, Capabilities, Range, Stat } from '../backend';
import type { Network } from '../network';
import { cut } from '../spans';
import { randomName } from '../transport';
import { httpRequest, type HttpResponse } from './client';
import { nextSpans, piecesOf } from './protocol/ranges';

/** Enough of a file to tell it from a web page. */
const SAMPLE_BYTES = 1024;
const STARTS_AS_MARKUP = /^\s*<(!|\?xml|[a-z][a-z0-9]*[\s/>])/i;

export class HttpBackend implements Backend {
  readonly capabilities: Capabilities = {
    readOnly: true,
    listable: false,
    local: false,
    pipelined: false,
    recommendedReadSize: 64 * 1024,
  };

  constructor(
    private readonly location: Location,
    private readonly network: Network,
  ) {}

  async get(path: string, maxBytes: number, call: Call): Promise<Buffer> {
    const reply = await this.request(path, Math.max(maxBytes, SAMPLE_BYTES), call);
    await this.requireFile(path, reply, [200], call);
    if (reply.truncated || reply.body.length > maxBytes) throw this.fault('too-large', path);
    return reply.body;
  }

  async readRanges(path: string, ranges: readonly Range[], call: Call): Promise<Buffer[]> {
    const found = new Map<Range, Buffer>();
    // A server may answer only some of the ranges.
    for (let wanted = ranges; wanted.length > 0; wanted = wanted.filter((range) => !found.has(range))) {
      const spans = nextSpans(wanted);
      const maxBytes = Math.min(spans.at(-1)?.end ?? 0, limits.replyBytes) + limits.recordBytes;
      const reply = await this.request(
        path,
        maxBytes,
        call,
        spans.map(({ start, end }) => `${start}-${end - 1}`).join(','),
      );
      if (reply.status === 416) throw this.fault('short-read', path);
      await this.requireFile(path, reply, [200, 206], call);
      const { pieces, size = Infinity } = piecesOf(reply);
      if (wanted.some(({ offset, length }) => offset + length > size)) throw this.fault('short-read', path);
      for (const range of wanted) {
        const data = cut(pieces, range);
        if (data) found.set(range, data);
      }
      if (!wanted.some((range) => found.has(range))) {
        throw new LockkeeperError(
          'protocol',
          `${this.urlOf(path)} did not come in the ranges that were asked for. Use sftp:// or bzr+ssh://.`,
        );
      }
    }
    return ranges.flatMap((range) => found.get(range) ?? []);
  }

  /** It reads the file's start, since the reply to HEAD would not show a login page for what it is. */
  async stat(path: string, call: Call): Promise<Stat | undefined> {
    const reply = await this.request(path, limits.recordBytes, call, `0-${SAMPLE_BYTES - 1}`);
    if (isAbsent(reply)) return undefined;
    if (await this.isDirectory(path, reply, call)) return { kind: 'directory', size: 0 };
    if (reply.status === 416) return { kind: 'file', size: 0 };
    await this.requireFile(path, reply, [200, 206], call);
    const size = piecesOf(reply).size ?? (await this.get(path, limits.replyBytes, call)).length;
    return { kind: 'file', size, modifiedMs: Date.parse(reply.headers['last-modified'] ?? '') || undefined };
  }

  readonly list = this.refusal('not-listable');
  readonly write = this.refusal('read-only');
  readonly append = this.write;
  readonly mkdir = this.write;
  readonly rename = this.write;
  readonly replace = this.write;
  readonly delete = this.write;
  readonly rmdir = this.write;

  private request(path: string, maxBytes: number, call: Call, ranges?: string): Promise<HttpResponse> {
    const headers = { range: ranges && `bytes=${ranges}` };
    return httpRequest(
      this.network,
      { location: { ...this.location, path }, method: 'GET', headers, maxBytes, truncate: true, repeatable: true },
      call,
    );
  }

  private async isDirectory(path: string, reply: HttpResponse, call: Call): Promise<boolean> {
    if (reply.addsSlash) return this.knowsAbsenceIn(posix.dirname(path), call);
    return reply.status === 403 && this.knowsAbsenceIn(path, call);
  }

  private async knowsAbsenceIn(directory: string, call: Call): Promise<boolean> {
    return isAbsent(await this.request(posix.join(directory, randomName()), SAMPLE_BYTES, call));
  }

  private async requireFile(path: string, reply: HttpResponse, statuses: readonly number[], call: Call): Promise<void> {
    if (isAbsent(reply)) throw this.fault('not-found', path);
    if (reply.addsSlash && (await this.isDirectory(path, reply, call))) throw this.fault('not-a-file', path);
    if (!statuses.includes(reply.status)) throw statusError(this.urlOf(path), reply.status);
    const start = piecesOf(reply)
      .pieces.find(({ offset }) => offset === 0)
      ?.data.subarray(0, SAMPLE_BYTES);
    const sample = start ? decodeText(start) : '';
    // Some servers label every file as HTML. And any text at all would pass for a damaged lock.
    const isDoubtful =
      /html|json|xml/i.test(reply.headers['content-type'] ?? '') ||
      (path.endsWith('/held/info') && !/^nonce: /m.test(sample));
    if (STARTS_AS_MARKUP.test(sample) || (isDoubtful && !(await this.knowsAbsenceIn(posix.dirname(path), call)))) {
      throw new LockkeeperError(
        'protocol',
        `${this.urlOf(path)} answers with a web page, not with the file. It may be a login page: check the URL, or use sftp:// or bzr+ssh://.`,
      );
    }
  }

  private refusal(code: PathErrorCode): (path: string) => Promise<never> {
    return (path) => Promise.reject(this.fault(code, path));
  }

  private fault(code: PathErrorCode, path: string): LockkeeperError {
    return pathError(code, this.urlOf(path));
  }

  private urlOf(path: string): string {
    return formatUrl({ ...this.location, path });
  }
}

function isAbsent({ status }: HttpResponse): boolean {
  return status === 404 || status === 410;
}

function statusError(url: string, status: number): LockkeeperError {
  if (status === 403)
    return new LockkeeperError(
      'permission-denied',
      `${url} is forbidden (HTTP 403). Check that your account may read it, and that the server shows .bzr directories.`,
    );
  if (status >= 500 || status === 429)
    return new LockkeeperError(
      'unreachable',
      `${url} cannot be served now (HTTP ${status}). Try again later, or check the server and any proxy.`,
    );
  return new LockkeeperError('protocol', `${url} answers with HTTP ${status}, not with the file. Check the URL.`);
}
