/**
 * Pipelined SFTP requests over any channel. ssh2's own client works only on ssh2's channels, and we also
 * speak through the system's ssh.
 */
import { ByteQueue } from '../../support/byte-queue';
import { cancelled } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { oneAtATime } from '../../support/scheduling';
import type { Channel } from '../channel';
import { protocolError, timeoutError } from '../network';
import type { Connection } from '../pool';
import { Watchdog } from '../watchdog';
import { Handles } from './handles';
import { encodePacket, PacketReader, Type, type Field } from './packets';
import { deniesLinks } from './status';

export const FSYNC = 'fsync@openssh.com';
const MAX_PACKET_BYTES = 1024 * 1024;
const LIMITS = 'limits@openssh.com';
/** A lower limit is a mistake, and would take endless requests. */
const MIN_DATA_BYTES = 512;
const VERSION_ID = -1;

export class SftpConnection implements Connection {
  readonly extensions = new Set<string>();
  readonly handles = new Handles();
  readonly inTurn = oneAtATime();
  /** The most that one read or write may carry. This is OpenSSH's limit. Another server gives less, and is asked for the rest. */
  dataBytes = 255 * 1024;
  /** A link looks absent, as on rclone. */
  hidesLinks = false;
  /** Resolves when the fields above are known, which is with the answers to the first requests. It never rejects. */
  introduced: Promise<unknown> = Promise.resolve();
  /** What the listings under way have gathered. Hundreds run at once, so they share one limit. */
  readonly listed = { entries: 0, bytes: 0 };
  private readonly pending = new Map<number, { resolve(reply: PacketReader): void; reject(error: Error): void }>();
  private readonly received = new ByteQueue();
  private readonly watchdog: Watchdog;
  private outgoing: Buffer[] = [];
  private nextId = 0;
  private openEnded = 0;
  private cause: LockkeeperError | undefined;

  constructor(
    private readonly channel: Channel,
    readonly server: string,
    timeoutMs: number,
  ) {
    this.watchdog = new Watchdog(timeoutMs, () => this.close(timeoutError(server, timeoutMs)));
    channel.listen(
      (data) => this.receive(data),
      (cause) => this.close(cause),
    );
  }

  get closed(): boolean {
    return this.cause !== undefined;
  }

  /**
   * A rename may replace, `mkdir` may accept what exists, and `rmdir` may delete a file, as on rclone.
   * OpenSSH and ProFTPD refuse all three, and are known by this extension. No other server is relied on to.
   */
  get isLax(): boolean {
    return !this.extensions.has(FSYNC);
  }

  /** Given a link that leads somewhere, ProFTPD renames what it leads to. OpenSSH does not offer this extension. */
  get renamesThroughLinks(): boolean {
    return this.extensions.has('versions');
  }

  async greet(): Promise<void> {
    const reply = await this.send(VERSION_ID, encodePacket(Type.init, [3]));
    if (reply.number() !== 3) throw protocolError(this.server, 'does not speak SFTP version 3');
    while (!reply.done) {
      this.extensions.add(reply.text());
      reply.bytes();
    }
    this.introduced = Promise.allSettled([this.learnLimits(), this.learnLinks()]);
  }

  request(type: number, ...fields: Field[]): Promise<PacketReader> {
    const id = this.nextId++ % 2 ** 32;
    return this.send(id, encodePacket(type, [id, ...fields]));
  }

  /** For work that goes on until the server ends it. Its replies count by their size, as parts of one answer. */
  async asOneAnswer(work: () => Promise<void>): Promise<void> {
    this.openEnded++;
    try {
      await work();
    } finally {
      this.openEnded--;
      this.noteAnswer();
    }
  }

  /** The one way out. It keeps the first cause. */
  close(cause = cancelled()): void {
    if (this.cause) return;
    this.cause = cause;
    this.watchdog.stop();
    this.channel.close();
    for (const request of this.pending.values()) request.reject(cause);
    this.pending.clear();
  }

  private async learnLimits(): Promise<void> {
    if (!this.extensions.has(LIMITS)) return;
    const reply = await this.request(Type.extended, LIMITS);
    if (reply.type !== Type.extendedReply) return;
    // Zero means no limit. The first is for whole packets, which the next two keep within.
    const next = (): number => reply.long() || Infinity;
    const [, read, write, handles] = [next(), next(), next(), next()];
    this.dataBytes = Math.max(MIN_DATA_BYTES, Math.min(this.dataBytes, read, write));
    this.handles.lowerLimit(handles);
  }

  private async learnLinks(): Promise<void> {
    const reply = await this.request(Type.readlink, '/');
    this.hidesLinks = reply.type === Type.status && deniesLinks(reply.number(), reply.done ? '' : reply.text());
  }

  private send(id: number, packet: Buffer): Promise<PacketReader> {
    if (this.cause) return Promise.reject(this.cause);
    this.watchdog.start();
    // One write for all that this turn asks, since each write costs an SSH packet.
    if (this.outgoing.push(packet) === 1) setImmediate(() => this.flush());
    return new Promise((resolve, reject) => this.pending.set(id, { resolve, reject }));
  }

  private flush(): void {
    if (!this.cause) this.channel.write(Buffer.concat(this.outgoing));
    this.outgoing = [];
  }

  private receive(data: Buffer): void {
    this.received.push(data);
    this.watchdog.progress(data.length);
    for (let header = this.received.peek(4); header && !this.cause; header = this.received.peek(4)) {
      const length = header.readUInt32BE();
      if (length < 5 || length > MAX_PACKET_BYTES) {
        const message = `${this.server} sent something that is not SFTP. Check that the account's login scripts print nothing. An account that allows only Git, as on a hosting service, cannot be read.`;
        return this.close(new LockkeeperError('protocol', message));
      }
      const packet = this.received.take(4 + length);
      if (!packet) return;
      this.deliver(new PacketReader(packet.subarray(4)));
    }
  }

  private deliver(reply: PacketReader): void {
    const id = reply.type === Type.version ? VERSION_ID : reply.number();
    const request = this.pending.get(id);
    if (!request) return this.close(protocolError(this.server, 'answered a request that we never made'));
    this.pending.delete(id);
    this.noteAnswer();
    request.resolve(reply);
  }

  private noteAnswer(): void {
    if (this.openEnded > 0) return;
    if (this.pending.size === 0) this.watchdog.stop();
    else this.watchdog.progress();
  }
}
