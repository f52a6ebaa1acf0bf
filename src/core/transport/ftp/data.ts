/** Transfers over data connections. basic-ftp's own cannot be bounded in size or silence. */
import type { Socket } from 'node:net';
import { finished } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { ByteQueue } from '../../support/byte-queue';
import { succeeds } from '../../support/errors';
import { protocolError } from '../network';
import { Watchdog } from '../watchdog';
import { blocksOf, type Content } from './content';
import type { Control } from './control';
import { openPassive } from './passive';
import { protectedBlocks, readProtected, type DataProtection } from './protected-data';
import { isDone, refusal, TemporaryFailure, type Reply } from './replies';
import type { ServerMemory } from './server-traits';

export interface Transfer {
  /** False if the server refused before any data moved. */
  readonly started: boolean;
  readonly succeeded: boolean;
  readonly reply: Reply;
}

export interface Download extends Transfer {
  readonly data: Buffer;
}

interface Beginning {
  readonly first: Reply;
  /** Absent if the server refused. */
  readonly socket?: Socket;
  /** The TLS handshake. */
  readonly ready?: Promise<unknown>;
}

const UPLOAD_CHUNK_BYTES = 64 * 1024;
/** Reading this much that nobody wants costs less than signing in again. */
const SURPLUS_BYTES = 512 * 1024;
const HANDSHAKE_PATIENCE_MS = 1000;
const ENDING_PATIENCE_MS = 3000;

export class DataConnections {
  constructor(
    private readonly control: Control,
    private readonly memory: ServerMemory,
  ) {}

  /** Stops once it has more than `maxBytes`, which counts as success. */
  async download(command: string, maxBytes: number, offset = 0): Promise<Download> {
    const { first, socket } = await this.begin(command, offset);
    if (!socket) return { started: false, succeeded: false, reply: first, data: Buffer.alloc(0) };
    if (this.control.dataProtection)
      return this.downloadProtected(this.control.dataProtection, socket, first, maxBytes);
    const received = new ByteQueue();
    socket.on('data', (chunk: Buffer) => {
      this.control.watchdog.progress(chunk.length);
      received.push(chunk);
      if (received.length > maxBytes) socket.destroy();
    });
    const ended = finished(socket, { writable: false }).then(
      () => undefined,
      (error: unknown) => error ?? true,
    );
    const failure = await this.control.wait(ended);
    socket.destroy();
    const reply = isDone(first) ? first : await this.control.receiveFinal();
    const wasStopped = received.length > maxBytes;
    if (wasStopped) this.control.noteUnusedData();
    else if (failure && isDone(reply)) throw this.control.close(failure);
    return { started: true, succeeded: wasStopped || isDone(reply), reply, data: received.joined() };
  }

  async upload(command: string, data: Content): Promise<Transfer> {
    const { first, socket, ready } = await this.begin(command, 0);
    if (!socket) return { started: false, succeeded: false, reply: first };
    if (isDone(first)) throw this.control.close(protocolError(this.control.server, 'ended an upload before it began'));

    const closed = socket.destroyed
      ? Promise.resolve()
      : new Promise((resolve) => socket.resume().once('close', resolve));
    const sent = Promise.race([ready, closed]).then(() => this.write(socket, data));
    const isWhole = await this.control.wait(succeeds(sent));
    // Otherwise the server would wait for the rest.
    if (!isWhole) socket.destroy();
    const reply = await this.control.receiveFinal();
    socket.destroy();
    if (!isWhole && isDone(reply)) throw this.control.close(new Error('an upload was cut short'));
    // The server missed some of our tokens, and could verify no later command.
    if (!isDone(reply) && this.control.dataProtection) this.control.close();
    return { started: true, succeeded: isDone(reply), reply };
  }

  private async downloadProtected(
    protection: DataProtection,
    socket: Socket,
    first: Reply,
    maxBytes: number,
  ): Promise<Download> {
    const { control } = this;
    const { data, isWhole } = await control.wait(
      readProtected(protection, socket, maxBytes + SURPLUS_BYTES, control.watchdog),
    );
    socket.destroy();
    if (!isWhole && data.length > maxBytes) {
      // With tokens left unread, no later reply could be verified.
      control.close();
      return { started: true, succeeded: true, reply: first, data };
    }
    const reply = isDone(first) ? first : await control.receiveFinal();
    if (!isWhole && isDone(reply)) throw control.close(protection.distrust('sent data that lacks its signed end'));
    return { started: true, succeeded: isDone(reply), reply, data };
  }

  private async write(socket: Socket, data: Content): Promise<void> {
    const { dataProtection } = this.control;
    for await (const chunk of dataProtection
      ? protectedBlocks(dataProtection, data)
      : blocksOf(data, UPLOAD_CHUNK_BYTES)) {
      await new Promise<void>((resolve, reject) => {
        socket.write(chunk, (error) => (error ? reject(error) : resolve()));
      });
      this.control.watchdog.progress();
    }
    await finished(socket.end(), { readable: false });
  }

  private async begin(command: string, offset: number): Promise<Beginning> {
    const { control } = this;
    const plain = await openPassive(control, this.memory);
    const restart = offset > 0 ? await control.request(`REST ${offset}`) : undefined;
    if (restart && restart.code !== 350) {
      this.abandon(plain);
      throw refusal(control.server, 'to read part of a file', restart);
    }
    await control.send(command);
    let secured: Omit<Beginning, 'first'> | undefined;
    const secure = (): Omit<Beginning, 'first'> => {
      const socket = control.secure(plain);
      return { socket, ready: new Promise((resolve) => socket.once('secureConnect', resolve)) };
    };
    // pyftpdlib drops a handshake that overtakes the command, but a server may also hold its reply until the handshake.
    const timer = control.isSecure
      ? setTimeout(() => plain.destroyed || (secured = secure()), HANDSHAKE_PATIENCE_MS)
      : undefined;
    const first = await control.receive().finally(() => clearTimeout(timer));
    if (first.code >= 300) {
      this.abandon(secured?.socket ?? plain);
      return { first };
    }
    if (!isDone(first)) await this.failIfDropped(plain);
    if (!control.isSecure) return { first, socket: plain };
    if (plain.destroyed) throw control.close(new Error('a data connection closed before TLS began'));
    return { first, ...(secured ?? secure()) };
  }

  /**
   * A data connection that has ended before any byte moved means an empty file or a refusal, if a reply follows.
   * A busy pyftpdlib also drops one by mistake, and then waits for good for another.
   */
  private async failIfDropped(socket: Socket): Promise<void> {
    // Its end may have arrived with the reply.
    await nextTurn();
    if (socket.readable) return;
    const { control } = this;
    const giveUp = (): unknown => control.close(new TemporaryFailure(control.server, 'it dropped a data connection'));
    const patience = new Watchdog(Math.min(ENDING_PATIENCE_MS, control.timeoutMs / 2), giveUp);
    patience.start();
    await control.replied().finally(() => patience.stop());
  }

  private abandon(socket: Socket): void {
    socket.destroy();
    this.control.noteUnusedData();
  }
}
