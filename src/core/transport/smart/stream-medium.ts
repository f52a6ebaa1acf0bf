/** The smart protocol over TCP or SSH. A connection carries one request at a time: a server stalls on pipelined ones. */
import { cancelled, onCancel, type Call } from '../../support/cancellation';
import type { LockkeeperError } from '../../support/errors';
import { escapePath, formatHost, formatOrigin, type Location } from '../../support/location';
import type { Channel } from '../channel';
import { protocolError, timeoutError, type Network } from '../network';
import type { Connection, Endpoint } from '../pool';
import { openTcpChannel } from '../tcp';
import { Watchdog } from '../watchdog';
import { readOnlyQuestion, replyError, saysYes, type Exchange, type Medium } from './medium';
import { encodeRequest, ReplyParser, type SmartReply, type SmartRequest } from './messages';

export class StreamMedium implements Medium {
  readOnly = false;
  private connections = 0;
  private readonly endpoint: Endpoint<SmartConnection>;

  constructor(
    private readonly location: Location,
    private readonly network: Network,
  ) {
    // Another SSH connection costs a login and a process on the server, so it needs a longer queue.
    const growAt = location.scheme === 'bzr' ? 2 : 12;
    this.endpoint = {
      key: formatOrigin(location),
      host: location.host,
      capacity: 1,
      growAt,
      connect: (call) => this.connect(call),
    };
  }

  exchange({ verb, paths, others = [], ...rest }: Exchange, call: Call): Promise<SmartReply> {
    const request = { ...rest, words: [verb, ...paths.map(escapePath), ...others] };
    return this.network.pool[request.repeatable ? 'read' : 'use'](this.endpoint, call, (connection) =>
      connection.send(request),
    );
  }

  private async connect(call: Call): Promise<SmartConnection> {
    const { timeoutMs } = this.network.settings();
    const channel = await this.openChannel(call, timeoutMs);
    const isFirst = this.connections++ === 0;
    const connection = new SmartConnection(channel, formatHost(this.location), timeoutMs, () => this.connections--);
    const stopListening = onCancel(call.signal, () => connection.close());
    try {
      if (isFirst) this.readOnly = saysYes(await connection.send(readOnlyQuestion));
      return connection;
    } finally {
      stopListening();
    }
  }

  private async openChannel(call: Call, timeoutMs: number): Promise<Channel> {
    if (this.location.scheme === 'bzr') return openTcpChannel(this.location, timeoutMs, call);
    const { BZR_REMOTE_PATH, BRZ_REMOTE_PATH } = this.network.environment;
    const command = `${BZR_REMOTE_PATH || BRZ_REMOTE_PATH || 'bzr'} serve --inet --directory=/ --allow-writes`;
    return (await import('../ssh/open')).openSshChannel(this.location, { command }, this.network, call);
  }
}

class SmartConnection implements Connection {
  private readonly watchdog: Watchdog;
  private awaited: { parser: ReplyParser; resolve(reply: SmartReply): void; reject(error: Error): void } | undefined;
  private cause: LockkeeperError | undefined;

  constructor(
    private readonly channel: Channel,
    private readonly server: string,
    timeoutMs: number,
    private readonly onClose: () => void,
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

  send(request: SmartRequest): Promise<SmartReply> {
    if (this.cause) return Promise.reject(this.cause);
    return new Promise((resolve, reject) => {
      this.awaited = { parser: new ReplyParser(request.maxBytes), resolve, reject };
      this.watchdog.start();
      this.channel.write(encodeRequest(request));
    });
  }

  /** The one way out. It keeps the first cause. */
  close(cause = cancelled()): void {
    if (this.cause) return;
    this.cause = cause;
    this.watchdog.stop();
    this.channel.close();
    this.onClose();
    this.awaited?.reject(cause);
  }

  private receive(data: Buffer): void {
    const { awaited } = this;
    if (!awaited)
      return this.close(protocolError(this.server, "spoke unasked, which Bazaar's smart server never does"));
    this.watchdog.progress(data.length);
    try {
      const reply = awaited.parser.push(data);
      if (!reply) return;
      this.watchdog.stop();
      this.awaited = undefined;
      awaited.resolve(reply);
    } catch (error) {
      this.close(replyError(this.server, error));
    }
  }
}
