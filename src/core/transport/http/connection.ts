/** One socket that speaks HTTP/1.1, one request at a time. It never reconnects: that is the pool's job. */
import type { Socket } from 'node:net';
import type { Client, Dispatcher } from 'undici';
import { ByteQueue } from '../../support/byte-queue';
import { cancelled, onCancel, type Call } from '../../support/cancellation';
import { LockkeeperError, messageOf, systemCodeOf } from '../../support/errors';
import { limits } from '../../support/limits';
import { protocolError, socketError, timeoutError, type Network } from '../network';
import type { Connection } from '../pool';
import { certificateError } from '../tls';
import { Watchdog } from '../watchdog';
import { isSuccess, type Headers, type Reply } from './protocol/message';

export interface WireRequest {
  readonly method: string;
  /** As it goes on the request line. */
  readonly target: string;
  readonly headers: Headers;
  readonly body?: Buffer;
  /** Where a successful reply is cut off. */
  readonly maxBytes: number;
}

/** The connection had closed before a byte was sent, so any request may be tried again. */
export class NotSent extends Error {}

export async function loadClient(): Promise<typeof Client> {
  return (await import('undici/lib/dispatcher/client.js')).default;
}

export class HttpConnection implements Connection {
  private readonly client: Client;
  private refusal: Error | undefined;
  private failRequest: ((error: Error) => void) | undefined;

  constructor(
    clientClass: typeof Client,
    private readonly socket: Socket,
    private readonly server: string,
    private readonly network: Network,
  ) {
    // In TLS 1.3 a server refuses a client's certificate after the handshake, maybe before any request.
    socket.once('error', (error) => (this.refusal = certificateError(server, error)));
    let isUsed = false;
    // The socket is ready-made and each request names its host, so this origin is never looked at.
    this.client = new clientClass('http://localhost', {
      headersTimeout: 0,
      bodyTimeout: 0,
      maxHeaderSize: limits.recordBytes,
      keepAliveTimeout: Math.max(1, Math.ceil(network.settings().idleMs)),
      connect: (_options, done) =>
        queueMicrotask(() => {
          if (isUsed || this.closed) return done(new NotSent(), null);
          isUsed = true;
          done(null, socket);
        }),
    });
  }

  get closed(): boolean {
    return this.socket.destroyed || this.socket.readableEnded;
  }

  close(): void {
    // After a drop, the request in flight is about to fail with the true cause.
    if (!this.closed) this.failRequest?.(cancelled());
    this.socket.destroy();
    this.client.destroy().catch(() => undefined);
  }

  /** After a CONNECT, the socket is the caller's again. */
  send({ method, target, headers, body, maxBytes }: WireRequest, call: Call): Promise<Reply> {
    const { timeoutMs } = this.network.settings();
    const watchdog = new Watchdog(timeoutMs, () => this.failRequest?.(timeoutError(this.server, timeoutMs)));
    let stopListening = (): void => undefined;
    const reply = new Promise<Reply>((resolve, reject) => {
      const content = new ByteQueue();
      let head = { status: 0, headers: {} as Headers };
      let isStarted = false;
      // A short error page is read to its end, which keeps the connection.
      const bound = (): number => (isSuccess(head.status) ? maxBytes : limits.recordBytes);
      const finish = (): void =>
        resolve({ ...head, body: content.joined(bound()), truncated: content.length > bound() });
      const fail = (error: Error): void => {
        reject(error);
        this.socket.destroy();
      };
      this.failRequest = fail;
      stopListening = onCancel(call.signal, () => fail(cancelled()));
      watchdog.start();
      const handler: Dispatcher.DispatchHandler = {
        onRequestStart: () => void (isStarted = true),
        onRequestUpgrade: (_controller, status, received) => {
          head = { status, headers: joinHeaders(received) };
          finish();
        },
        onResponseStart: (_controller, status, received) => void (head = { status, headers: joinHeaders(received) }),
        onResponseData: (_controller, chunk) => {
          if (content.length > bound()) return;
          watchdog.progress(chunk.length);
          content.push(chunk);
          if (content.length <= bound()) return;
          finish();
          this.socket.destroy();
        },
        onResponseEnd: () => {
          finish();
          if (!target.startsWith('/') && !promisesToStay(head.headers)) this.socket.destroy();
        },
        onResponseError: (_controller, error) => fail(this.explain(error, isStarted)),
      };
      this.client.dispatch({ method, path: target, headers, body, reset: false, idempotent: false }, handler);
    });
    return reply.finally(() => {
      this.failRequest = undefined;
      watchdog.stop();
      stopListening();
    });
  }

  private explain(error: Error, isStarted: boolean): Error {
    const code = systemCodeOf(error) ?? '';
    if (code === 'UND_ERR_INVALID_ARG') {
      return new LockkeeperError(
        'bad-configuration',
        `No request could be made for ${this.server}. Check its token and the proxy settings for stray characters.`,
      );
    }
    const refusal = this.refusal ?? certificateError(this.server, error);
    if (refusal) return refusal;
    if (!isStarted) return new NotSent();
    if (code === 'UND_ERR_HEADERS_OVERFLOW') return protocolError(this.server, 'sent headers that are far too long');
    if (error.name === 'HTTPParserError' && !/EOF/.test(code + messageOf(error)))
      return protocolError(this.server, 'does not answer in HTTP');
    return socketError(this.server, error);
  }
}

/** Some proxies hang up after each reply without saying so, and the next request would be lost. */
function promisesToStay(headers: Headers): boolean {
  return /keep-alive/i.test(headers['proxy-connection'] ?? headers.connection ?? '');
}

function joinHeaders(received: Record<string, string | string[] | undefined>): Headers {
  return Object.fromEntries(
    Object.entries(received).map(([name, value]) => [name, Array.isArray(value) ? value.join(', ') : value]),
  );
}
