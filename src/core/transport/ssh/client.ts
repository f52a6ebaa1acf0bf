/** One ssh2 connection, driven a step at a time. Each step is timed, and what happens between steps is not. */
import { connect, type Socket } from 'node:net';
import ssh2, { type AnyAuthMethod, type ClientChannel, type ServerHostKeyAlgorithm } from 'ssh2';
import { cancelled, onCancel } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { limits } from '../../support/limits';
import { printable } from '../../support/safe-text';
import type { Channel } from '../channel';
import { protocolError, socketError, timeoutError } from '../network';
import { Watchdog } from '../watchdog';
import { judgeKey, type KnownKey } from './known-hosts';
import { serviceRefused, SessionChannel, SessionEnd, STDERR_CHARACTERS } from './session-channel';
import type { Target } from './target';
import { loginRefused, type Dial } from './vendor';

const HOST_KEY_ALGORITHMS: readonly ServerHostKeyAlgorithm[] = [
  'ssh-ed25519',
  'ecdsa-sha2-nistp256',
  'ecdsa-sha2-nistp384',
  'ecdsa-sha2-nistp521',
  'rsa-sha2-512',
  'rsa-sha2-256',
  'ssh-rsa',
];

export class SshClient {
  /** The host key, if it was not a known one. */
  refusedKey: Buffer | undefined;
  /** What the server last said that it takes. ssh2 does not update it after a key. */
  methods: readonly string[] = [];
  /** The last method was right, and the server wants another as well. */
  wasPartial = false;
  /** Rejects when the connection fails. */
  readonly failure: Promise<never>;
  private readonly client = new ssh2.Client();
  private readonly socket: Socket;
  private readonly watchdog: Watchdog;
  private readonly stopListening: () => void;
  private reject: (cause: unknown) => void = () => undefined;
  private onStep: (isAuthenticated: boolean) => void = () => undefined;
  private send: (method: AnyAuthMethod) => void = () => undefined;

  constructor(
    private readonly target: Target,
    private readonly dial: Dial,
  ) {
    const { timeoutMs } = dial.network.settings();
    this.failure = new Promise((_resolve, reject) => (this.reject = reject));
    this.failure.catch(() => undefined);
    this.watchdog = new Watchdog(timeoutMs, () => this.fail(timeoutError(target.server, timeoutMs)));
    this.socket = connect({
      host: target.hostName,
      port: target.port,
      noDelay: true,
      keepAlive: true,
      keepAliveInitialDelay: 30_000,
    });
    this.socket.on('error', (error) => this.fail(socketError(target.server, error)));
    this.stopListening = onCancel(dial.call.signal, () => this.fail(cancelled()));
  }

  /** Resolves when the server has proved a known key, and waits for a login. */
  async handshake(known: readonly KnownKey[]): Promise<void> {
    const { server, user } = this.target;
    const isKnown = (algorithm: string): boolean =>
      known.some(({ marker, type }) => !marker && type === algorithm.replace(/^rsa-.*/, 'ssh-rsa'));
    const bound = (): void => {
      if (this.socket.bytesRead > limits.configurationBytes)
        this.fail(protocolError(server, 'sends far more than an SSH login takes'));
    };
    this.client
      .on('error', (error) => void (error.level === 'agent' || this.fail(this.explain(error))))
      .on('close', () => this.fail(socketError(server, 'the server closed it')))
      .on('ready', () => (this.socket.off('data', bound), this.onStep(true)))
      .on('change password', () =>
        this.fail(
          new LockkeeperError('sign-in-required', `Your password on ${server} has expired. Change it with ssh.`),
        ),
      );
    await this.step(() => {
      this.client.connect({
        sock: this.socket,
        username: user,
        readyTimeout: 0,
        algorithms: { serverHostKey: [...HOST_KEY_ALGORITHMS].sort((a, b) => Number(isKnown(b)) - Number(isKnown(a))) },
        hostVerifier: (key: Buffer) => {
          if (judgeKey(known, key).state !== 'known') this.refusedKey = Buffer.from(key);
          return this.refusedKey === undefined;
        },
        authHandler: (methods, wasPartial, send) => {
          Object.assign(this, { methods: methods ?? [], wasPartial: wasPartial === true, send });
          queueMicrotask(() => this.onStep(false));
        },
      });
      this.socket.on('data', bound);
    });
  }

  /** Gives whether the login is complete. */
  attempt(method: AnyAuthMethod): Promise<boolean> {
    return this.step(() => this.send(method));
  }

  /** For a wait within a step that is not the server's. */
  async untimed<T>(work: Promise<T>): Promise<T> {
    this.watchdog.stop();
    const result = await Promise.race([this.failure, work]);
    this.watchdog.start();
    return result;
  }

  async openChannel(): Promise<Channel> {
    const { service } = this.dial;
    const opened = new Promise<Channel>((resolve) => {
      const done = (error: Error | undefined, stream: ClientChannel): void =>
        error ? this.fail(serviceRefused(this.target.server, service)) : resolve(this.wrap(stream));
      // Unlike `sftp`, `subsys` leaves the stream raw.
      if ('command' in service) this.client.exec(service.command, done);
      else this.client.subsys(service.subsystem, done);
    });
    this.watchdog.start();
    const channel = await Promise.race([opened, this.failure]);
    this.watchdog.stop();
    this.stopListening();
    return channel;
  }

  fail(cause: unknown): void {
    this.reject(cause);
    this.watchdog.stop();
    this.socket.destroy();
  }

  private async step(start: () => void): Promise<boolean> {
    if (this.socket.destroyed) return this.failure;
    const outcome = new Promise<boolean>((resolve) => (this.onStep = resolve));
    this.watchdog.start();
    start();
    return Promise.race([this.failure, outcome]).finally(() => this.watchdog.stop());
  }

  private wrap(stream: ClientChannel): Channel {
    const release = (): void => {
      this.client.end();
      this.socket.destroy();
    };
    const channel = new SessionChannel((data) => void (stream.writable && stream.write(data)), release);
    let stderr = '';
    let status: number | undefined;
    const ended = (): void => channel.end(new SessionEnd(this.target.server, this.dial.service, status, stderr));
    stream.stderr.on('data', (data: Buffer) => (stderr = (stderr + data.toString()).slice(-STDERR_CHARACTERS)));
    stream.on('data', (data: Buffer) => channel.receive(data));
    stream.on('exit', (code: number | null) => (status = code ?? undefined));
    stream.on('error', ended).on('close', () => setImmediate(ended));
    // What arrived just before the connection fell is delivered first.
    this.failure.catch((cause: unknown) =>
      setImmediate(() => (status === undefined ? channel.end(socketError(this.target.server, cause)) : ended())),
    );
    return channel;
  }

  private explain(error: Error & { level?: string }): LockkeeperError {
    const { server, user } = this.target;
    if (this.refusedKey)
      return new LockkeeperError('host-key', `The host key of ${server} changed during the connection. Try again.`);
    if (/too many authentication failures|no more auth/i.test(error.message))
      return loginRefused(server, user, undefined);
    if (/no matching/i.test(error.message)) {
      return new LockkeeperError(
        'unsupported',
        `The built-in SSH client shares no algorithm with ${server} (${printable(error.message, 200)}). Choose the openssh client.`,
      );
    }
    const isDrop = error.level === 'client-socket' || 'code' in error || /connection lost/i.test(error.message);
    return isDrop
      ? socketError(server, error)
      : protocolError(server, `does not speak SSH as expected (${error.message})`);
  }
}
