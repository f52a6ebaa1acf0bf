/**
 * Files on a plain web server. Only 404 and 410 mean that a file is absent. Some servers give one answer for every
 * path, so a doubtful answer counts only if a name that cannot exist gets another. Such a catch-all page may
 * stand for a file that a branch can do without, but never for a lock: it also hides what is forbidden.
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
import { OtherPage } from './protocol/message';
import { nextSpans, piecesOf } from './protocol/ranges';

/** Enough of a file to tell it from a web page. */
const SAMPLE_BYTES = 1024;
const STARTS_AS_MARKUP = /^\s*<(!|\?xml|[a-z][a-z0-9]*[\s/>])/i;
/** The files whose absence only tells a branch's layout. It captures the branch's directory. */
const OPTIONAL_FILE =
  /^(.*)\/\.bzr\/(?:branch-list|(?:checkout|branch|repository)\/format|branch(?:es\/.+)?\/(?:location|bound|branch\.conf))$/s;
const SHARED_MARKER = /^(.*)\/\.bzr\/repository\/shared-storage$/s;
const STARTS_AS_BAZAAR = /^Bazaar(-NG)? .*format|^nonce: /im;

export class HttpBackend implements Backend {
  /** Branches in whose control directory every absent name gives a page. Reading their locks reports that. */
  private readonly catchAlls = new Set<string>();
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
    const data = await this.unlessCatchAll(path, this.getFile(path, maxBytes, call), call);
    if (!data) throw this.fault('not-found', path);
    return data;
  }

  stat(path: string, call: Call): Promise<Stat | undefined> {
    return this.unlessCatchAll(path, this.statFile(path, call), call);
  }

  private async unlessCatchAll<T>(path: string, reading: Promise<T>, call: Call): Promise<T | undefined> {
    try {
      return await reading;
    } catch (error) {
      if (error instanceof OtherPage && (await this.pageMeansAbsent(path, call))) return undefined;
      throw error;
    }
  }

  private async pageMeansAbsent(path: string, call: Call): Promise<boolean> {
    const above = SHARED_MARKER.exec(path)?.[1];
    if (above !== undefined) return [...this.catchAlls].some((branch) => `${branch}/`.startsWith(`${above}/`));
    const branch = OPTIONAL_FILE.exec(path)?.[1];
    if (branch === undefined) return false;
    const isCatchAll = ['page', 'text'].includes(await this.answerToAbsentIn(`${branch}/.bzr`, call));
    this.catchAlls[isCatchAll ? 'add' : 'delete'](branch);
    return isCatchAll;
  }

  private async getFile(path: string, maxBytes: number, call: Call): Promise<Buffer> {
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
  private async statFile(path: string, call: Call): Promise<Stat | undefined> {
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
    return (await this.answerToAbsentIn(directory, call)) === 'absent';
  }

  private async answerToAbsentIn(directory: string, call: Call): Promise<'absent' | 'page' | 'text' | 'other'> {
    try {
      const reply = await this.request(posix.join(directory, randomName()), SAMPLE_BYTES, call);
      if (reply.status !== 200) return isAbsent(reply) ? 'absent' : 'other';
      return STARTS_AS_MARKUP.test(decodeText(reply.body)) ? 'page' : 'text';
    } catch (error) {
      if (error instanceof OtherPage) return 'page';
      throw error;
    }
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
      !STARTS_AS_BAZAAR.test(sample) &&
      (/html|json|xml/i.test(reply.headers['content-type'] ?? '') || path.endsWith('/held/info'));
    const isPage =
      STARTS_AS_MARKUP.test(sample) ||
      (isDoubtful && !['absent', 'page'].includes(await this.answerToAbsentIn(posix.dirname(path), call)));
    if (!isPage) return;
    throw new OtherPage(
      `${this.urlOf(path)} answers with a web page, so there is no telling whether the file is there. It may be a login page or the site's front page: check the URL, have the server answer 404 below .bzr, or use sftp:// or bzr+ssh://.`,
    );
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
