/**
 * The smart protocol over HTTP. Requests go to `.bzr/smart` under the first URL that was opened, with paths
 * relative to it. A server refuses paths above that, so those go to the directory that they are about.
 */
import { posix } from 'node:path';
import type { Call } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { escapePath, formatUrl, type Location } from '../../support/location';
import { pathError } from '../../support/path-errors';
import { isWithin } from '../../support/places';
import { httpRequest } from '../http/client';
import type { Network } from '../network';
import { readOnlyQuestion, replyError, saysYes, type Exchange, type Medium } from './medium';
import { encodeRequest, ENVELOPE_BYTES, ReplyParser, type SmartReply, type SmartRequest } from './messages';

interface Base {
  readonly path: string;
  /** Where to post. A redirect moves it, and marks it so that no login follows. */
  target: Location;
  readOnly?: boolean;
  unescapesTwice?: boolean;
}

/** What a web server with no smart server at a URL answers to a POST. */
const NOT_SERVED = [404, 405, 501];

export class HttpMedium implements Medium {
  private readonly base: Base;

  /** @param bases Those that have answered on this server, shared between its backends. */
  constructor(
    private readonly location: Location,
    private readonly network: Network,
    private readonly bases: Set<Base>,
  ) {
    this.base = [...bases].find((base) => isWithin(location.path, base.path)) ?? this.baseAt(location.path);
  }

  get readOnly(): boolean {
    return this.base.readOnly === true;
  }

  async exchange({ verb, paths, others = [], ...rest }: Exchange, call: Call): Promise<SmartReply> {
    const isAbove = !isWithin(paths[0], this.base.path);
    const base = isAbove ? this.baseAt(paths[0]) : this.base;
    if (!isAbove && base.readOnly === undefined) {
      const answer = await this.post(base, readOnlyQuestion, call);
      if (!answer) throw noSmartServer(base);
      base.readOnly = saysYes(answer);
      if (![...this.bases].some(({ path }) => path === base.path)) this.bases.add(base);
    }
    const relative = paths.map((path) => escapePath(posix.relative(base.path, path)) || '.');
    // Below its root, Breezy's WSGI application unescapes a path twice. Only then does this spell ".".
    if (relative.some((path) => path.includes('%')) && base.unescapesTwice === undefined) {
      const answer = await this.post(base, { words: ['has', '%252E'], maxBytes: 0, repeatable: true }, call);
      base.unescapesTwice = answer && saysYes(answer);
    }
    const words = [verb, ...relative.map((path) => (base.unescapesTwice ? escapePath(path) : path)), ...others];
    const reply = await this.post(base, { ...rest, words }, call);
    if (reply) return reply;
    throw isAbove ? pathError('not-found', paths[0]) : noSmartServer(base);
  }

  private baseAt(path: string): Base {
    const root = path.replace(/\/\.bzr(\/.*)?$/s, '');
    const target = {
      ...this.location,
      scheme: this.location.scheme.replace('bzr+', ''),
      path: posix.join('/', root, '.bzr/smart'),
    };
    return { path: root || '/', target };
  }

  /** Gives `undefined` if no smart server is there. */
  private async post(base: Base, request: SmartRequest, call: Call): Promise<SmartReply | undefined> {
    const { target } = base;
    const { maxBytes, repeatable } = request;
    const headers = { 'content-type': 'application/octet-stream' };
    const sent = {
      location: target,
      method: 'POST',
      headers,
      body: encodeRequest(request),
      maxBytes: maxBytes + ENVELOPE_BYTES,
      repeatable,
    } as const;
    const { status, body, location } = await httpRequest(this.network, sent, call);
    if (NOT_SERVED.includes(status)) return undefined;
    if (status === 403) throw pathError('permission-denied', formatUrl(target));
    if (status !== 200)
      throw new LockkeeperError('io', `${formatUrl(target)} answered with status ${status}. Check the server's log.`);
    try {
      const reply = new ReplyParser(maxBytes).push(body);
      if (!reply) throw new Error('cut short');
      base.target = location;
      return reply;
    } catch (error) {
      throw replyError(formatUrl(target), error);
    }
  }
}

export type HttpBases = ConstructorParameters<typeof HttpMedium>[2];

function noSmartServer({ target }: Base): LockkeeperError {
  return new LockkeeperError(
    'unsupported',
    `No smart server answers at ${formatUrl(target)}. Check the path, or drop "bzr+" to read the plain files.`,
  );
}
