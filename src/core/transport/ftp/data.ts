/** Passive data connections. Each goes to the control connection's own address, whatever address the server names. */
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { finished } from 'node:stream/promises';
import { LockkeeperError, systemCodeOf } from '../../errors';
import { protocolError } from '../network';
import type { Control } from './control';
import { isDone, refusal, type Reply } from './replies';

export interface Transfer {
  /** False if the server refused before any data moved. */
  readonly started: boolean;
  readonly succeeded: boolean;
  readonly reply: Reply;
}

export interface Download extends Transfer {
  readonly data: Buffer;
}

const UPLOAD_CHUNK_BYTES = 64 * 1024;

export class DataConnections {
  private hasExtendedMode = true;

  constructor(private readonly control: Control) {}

  /** Stops once it has more than `maxBytes`, which counts as success. */
  async download(command: string, maxBytes: number, offset = 0): Promise<Download> {
    const { socket } = await this.open();
    const chunks: Buffer[] = [];
    let size = 0;
    socket.on('data', (chunk: Buffer) => {
      this.control.watchdog.progress(chunk.length);
      chunks.push(chunk);
      size += chunk.length;
      if (size > maxBytes) socket.destroy();
    });
    const ended = finished(socket, { writable: false }).then(() => undefined, (error: unknown) => error ?? true);
    const restart = offset > 0 ? await this.control.request(`REST ${offset}`) : undefined;
    if (restart && restart.code !== 350) {
      this.abandon(socket);
      throw refusal(this.control.server, 'to read part of a file', restart);
    }
    const first = await this.begin(command, socket);
    if (first.code >= 300) return { started: false, succeeded: false, reply: first, data: Buffer.alloc(0) };

    const failure = await this.control.wait(ended);
    socket.destroy();
    const reply = isDone(first) ? first : await this.control.receiveFinal();
    const wasStopped = size > maxBytes;
    if (wasStopped) this.control.noteUnusedData();
    else if (failure && isDone(reply)) throw this.control.close(failure);
    return { started: true, succeeded: wasStopped || isDone(reply), reply, data: Buffer.concat(chunks) };
  }

  async upload(command: string, data: Buffer): Promise<Transfer> {
    const { socket, ready } = await this.open();
    const closed = new Promise((resolve) => socket.resume().once('close', resolve));
    const first = await this.begin(command, socket);
    if (first.code >= 300) return { started: false, succeeded: false, reply: first };
    if (isDone(first)) throw this.control.close(protocolError(this.control.server, 'ended an upload before it began'));

    const sent = ready.then(() => this.write(socket, data)).then(() => true, () => false);
    const isWhole = await this.control.wait(Promise.race([sent, closed.then(() => socket.writableFinished)]));
    const reply = await this.control.receiveFinal();
    socket.destroy();
    if (!isWhole && isDone(reply)) throw this.control.close(new Error('an upload was cut short'));
    return { started: true, succeeded: isDone(reply), reply };
  }

  private async write(socket: Socket, data: Buffer): Promise<void> {
    for (let offset = 0; offset < data.length; offset += UPLOAD_CHUNK_BYTES) {
      await new Promise<void>((resolve, reject) => {
        socket.write(data.subarray(offset, offset + UPLOAD_CHUNK_BYTES), (error) => (error ? reject(error) : resolve()));
      });
      this.control.watchdog.progress();
    }
    await finished(socket.end(), { readable: false });
  }

  private async begin(command: string, socket: Socket): Promise<Reply> {
    await this.control.send(command);
    const reply = await this.control.receive();
    if (reply.code >= 300) this.abandon(socket);
    return reply;
  }

  private abandon(socket: Socket): void {
    socket.destroy();
    this.control.noteUnusedData();
  }

  /** Servers may hold back the TLS handshake until they have the command, so it is not awaited here. */
  private async open(): Promise<{ socket: Socket; ready: Promise<unknown> }> {
    const { control } = this;
    const port = await this.askForPort();
    const plain = control.own(connect({ host: control.address, port, noDelay: true }));
    const connected = once(plain, 'connect').catch((error: unknown) => {
      const advice = "Check that its passive ports are open in the server's firewall.";
      throw new LockkeeperError('unreachable', `${control.server} took no data connection on port ${port} (${systemCodeOf(error)}). ${advice}`);
    });
    await control.wait(connected);
    if (!control.isSecure) return { socket: plain, ready: connected };
    const socket = control.secure(plain);
    const ready = once(socket, 'secureConnect');
    ready.catch(() => undefined);
    return { socket, ready };
  }

  private async askForPort(): Promise<number> {
    const reply = await this.control.request(this.hasExtendedMode ? 'EPSV' : 'PASV');
    if (reply.code >= 500 && this.hasExtendedMode) {
      this.hasExtendedMode = false;
      return this.askForPort();
    }
    if (!isDone(reply)) throw refusal(this.control.server, 'a passive data connection', reply);
    const [, high, low] = /(?:,\d{1,3}){3},(\d{1,3}),(\d{1,3})/.exec(reply.message) ?? [];
    const port = this.hasExtendedMode ? Number(/\((.)\1\1(\d{1,5})\1\)/.exec(reply.message)?.[2]) : Number(high) * 256 + Number(low);
    if (port > 0 && port < 65536) return port;
    throw this.control.close(protocolError(this.control.server, `named no port for data (${reply.message})`));
  }
}
