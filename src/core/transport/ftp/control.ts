/**
 * The control connection. Every command leaves through `send` and every reply arrives through `receive`,
 * and both pass through `protection`, which a login step may replace.
 */
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { connect as connectTls, type ConnectionOptions, type TLSSocket } from 'node:tls';
import type { FTPContext } from 'basic-ftp';
import { LockkeeperError } from '../../support/errors';
import { decodeName, encodeName } from '../../support/name-bytes';
import { protocolError, socketError, timeoutError } from '../network';
import { certificateError } from '../tls';
import { Watchdog } from '../watchdog';
import type { DataProtection } from './protected-data';
import { quote, type Reply } from './replies';

/** A security layer over commands and replies (RFC 2228). If either step throws, the connection closes. */
export interface Protection {
  wrap(command: string): string | Promise<string>;
  unwrap(reply: Reply): Reply | Promise<Reply>;
}

const MAX_LINE_LENGTH = 64 * 1024;
const MAX_UNASKED_REPLIES = 16;
/** Some servers send one of these when a data connection that they never used is closed. */
const TRANSFER_ENDINGS = [226, 426, 522];

export function assertSendable(text: string, what: string): void {
  // Some servers take it for the start of a Telnet command, and would act on another name.
  if (encodeName(text).includes(0xff))
    throw new LockkeeperError(
      'unsupported',
      `FTP cannot carry ${what} that has the byte FF. Change it, or use sftp://.`,
    );
  if (!/[\r\n\0]/.test(text)) return;
  throw new LockkeeperError(
    'unsupported',
    `FTP cannot carry ${what} that has a line break or NUL. Change it, or use sftp://.`,
  );
}

/** basic-ftp takes each packet for whole lines, and would cut a reply that arrives in pieces. Latin-1 keeps each byte. */
export async function createContext(): Promise<FTPContext> {
  const library = await import('basic-ftp');
  return new (class extends library.FTPContext {
    private unfinished = '';
    private source: Socket | undefined;

    protected override _onControlSocketData(chunk: string): void {
      // What came before TLS began is no part of a protected reply.
      const text = (this.source === this.socket ? this.unfinished : '') + chunk;
      this.source = this.socket;
      const end = text.lastIndexOf('\n') + 1;
      this.unfinished = text.slice(end);
      if (this.unfinished.length > MAX_LINE_LENGTH)
        this.closeWithError(new Error('a line exceeded maximum allowed size'));
      else if (end > 0) super._onControlSocketData(text.slice(0, end));
    }
  })(0, 'latin1');
}

export class Control {
  protection: Protection = { wrap: (command) => command, unwrap: (reply) => reply };
  dataProtection: DataProtection | undefined;
  /** The server's first reply. */
  greeting = '';
  readonly watchdog: Watchdog;
  private readonly replies: Reply[] = [];
  private readonly sockets = new Set<Socket>();
  private readonly interrupts = new Set<(error: LockkeeperError) => void>();
  private readonly closeListeners: (() => void)[] = [];
  private onReply: (() => void) | undefined;
  private failure: LockkeeperError | undefined;
  private tls: ConnectionOptions | undefined;
  private tlsSession: Buffer | undefined;
  private hasUnusedData = false;

  constructor(
    private readonly context: FTPContext,
    /** For messages. */
    readonly server: string,
    readonly timeoutMs: number,
  ) {
    this.watchdog = new Watchdog(timeoutMs, () => this.close(timeoutError(server, timeoutMs)));
    // One task that never ends, so that no reply is dropped between commands.
    void context.handle(undefined, (outcome) => this.accept(outcome));
  }

  get closed(): boolean {
    return this.failure !== undefined;
  }

  get isSecure(): boolean {
    return this.tls !== undefined;
  }

  /** The only address that a data connection may go to. */
  get address(): string {
    const { remoteAddress } = this.context.socket;
    if (remoteAddress === undefined) throw this.close();
    return remoteAddress;
  }

  async connect(host: string, port: number): Promise<void> {
    await this.wait(once(this.context.socket.setNoDelay().connect({ host, port }), 'connect'));
  }

  async startTls(options: ConnectionOptions): Promise<void> {
    if (this.replies.length > 0) throw this.close(protocolError(this.server, 'sent unprotected text as TLS began'));
    this.tls = options;
    const socket = this.secure(this.context.socket);
    await this.wait(once(socket, 'secureConnect'));
    this.context.socket = socket;
  }

  /** Many servers take a data connection only if it resumes the control connection's TLS session. */
  secure(socket: Socket): TLSSocket {
    const secured = connectTls({ ...this.tls, socket, session: this.tlsSession });
    return this.own(secured.on('session', (session: Buffer) => (this.tlsSession = session)));
  }

  /** Ties a socket's life to this connection's. */
  own<S extends Socket>(socket: S): S {
    this.sockets.add(socket);
    return socket.on('error', () => undefined).once('close', () => this.sockets.delete(socket));
  }

  /** Calls `listener` once, when the connection closes or at once if it has. */
  onClose(listener: () => void): void {
    if (this.closed) listener();
    else this.closeListeners.push(listener);
  }

  /** A data connection was given up, and the server may yet remark on it. */
  noteUnusedData(): void {
    this.hasUnusedData = true;
  }

  /** Sends a command that moves no data, and gives its final reply. */
  async request(command: string): Promise<Reply> {
    await this.send(command);
    const reply = await this.receiveFinal(this.hasUnusedData ? TRANSFER_ENDINGS : []);
    if (/^(EPSV|PASV)$/.test(command)) this.hasUnusedData = false;
    return reply;
  }

  /** The same for a few commands, in one round trip. */
  async requestAll(commands: readonly string[]): Promise<Reply[]> {
    for (const command of commands) await this.send(command);
    const replies: Reply[] = [];
    while (replies.length < commands.length)
      replies.push(await this.receiveFinal(this.hasUnusedData ? TRANSFER_ENDINGS : []));
    return replies;
  }

  async send(command: string): Promise<void> {
    assertSendable(command, 'a name');
    const line = await this.wait(Promise.resolve().then(() => this.protection.wrap(command)));
    this.context.send(encodeName(line).toString('latin1'));
  }

  /** Waits until there is a reply to receive. */
  async replied(): Promise<void> {
    if (this.replies.length === 0) await this.wait(new Promise<void>((resolve) => (this.onReply = resolve)));
  }

  async receive(): Promise<Reply> {
    const next = this.replies.shift();
    if (!next) return this.replied().then(() => this.receive());
    try {
      const reply = await this.protection.unwrap(next);
      if (reply.code !== 421) return reply;
      throw new LockkeeperError(
        'connection-lost',
        `${this.server} closed the connection (${quote(reply)}). Try again later.`,
      );
    } catch (error) {
      this.close(error);
      throw this.explain(error);
    }
  }

  async receiveFinal(passedOver: readonly number[] = []): Promise<Reply> {
    for (let count = 0; count < MAX_UNASKED_REPLIES; count++) {
      const reply = await this.receive();
      if (reply.code >= 200 && !passedOver.includes(reply.code)) return reply;
    }
    throw this.close(protocolError(this.server, 'keeps replying and never finishes'));
  }

  /** Waits for the server, under the watchdog. A failure closes the connection. */
  async wait<T>(work: Promise<T>): Promise<T> {
    let interrupt: (error: LockkeeperError) => void = () => undefined;
    try {
      return await new Promise<T>((resolve, reject) => {
        work.then(resolve, reject);
        if (this.failure) return reject(this.failure);
        interrupt = reject;
        this.interrupts.add(interrupt);
        this.watchdog.start();
      });
    } catch (error) {
      throw this.close(error);
    } finally {
      this.interrupts.delete(interrupt);
      this.watchdog.stop();
    }
  }

  /** Gives the first cause. */
  close(cause: unknown = new Error('it was closed')): LockkeeperError {
    if (this.failure) return this.failure;
    const failure = (this.failure = this.explain(cause));
    this.watchdog.stop();
    this.context.closeWithError(failure);
    for (const socket of this.sockets) socket.destroy();
    for (const interrupt of this.interrupts) interrupt(failure);
    for (const listener of this.closeListeners) listener();
    return failure;
  }

  private accept(outcome: Error | Reply): void {
    const { code, message } = outcome as { code?: unknown; message: string };
    if (typeof code !== 'number') {
      // A last reply, such as a 421, explains more than the end of the stream, so its reader goes first.
      setImmediate(() => this.close(outcome));
    } else if (this.replies.push({ code, message: decodeName(Buffer.from(message, 'latin1')) }) > MAX_UNASKED_REPLIES) {
      this.close(protocolError(this.server, 'sends replies that nobody asked for'));
    } else {
      this.onReply?.();
    }
  }

  private explain(cause: unknown): LockkeeperError {
    if (cause instanceof LockkeeperError) return cause;
    if (/exceeded maximum/.test(String(cause))) return protocolError(this.server, 'sent a reply that is far too long');
    return certificateError(this.server, cause) ?? socketError(this.server, cause);
  }
}
