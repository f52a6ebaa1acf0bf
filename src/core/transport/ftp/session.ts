/** A signed-in connection, and what is known of its server. */
import type { ConnectionOptions } from 'node:tls';
import { queryFor } from '../../credentials/resolver';
import { cancelled, onCancel, throwIfCancelled, type Call } from '../../support/cancellation';
import { hasCode, LockkeeperError } from '../../support/errors';
import { formatHost, type Location } from '../../support/location';
import { protocolError, type Network } from '../network';
import type { Connection } from '../pool';
import { blameUnreadFiles, tlsOptions } from '../tls';
import { Control, createContext } from './control';
import { DataConnections } from './data';
import type { LoginStep } from './login';
import { isDone, quote, refusal } from './replies';
import { memoryOf, traitsOf, type ServerMemory, type ServerTraits } from './server-traits';

export type Security = 'none' | 'explicit' | 'implicit';

export interface SessionOptions {
  readonly location: Location;
  readonly network: Network;
  readonly security: Security;
  readonly login: LoginStep;
}

const IMPLICIT_TLS_PORT = 990;

export function securityOf({ scheme, port }: Location): Security {
  if (scheme !== 'ftps') return 'none';
  return port === IMPLICIT_TLS_PORT ? 'implicit' : 'explicit';
}

export class Session implements Connection {
  readonly data: DataConnections;
  /** Commands that the server turned out not to have. */
  readonly lacks = new Set<string>();
  private home: string | undefined;

  private constructor(
    readonly control: Control,
    private readonly memory: ServerMemory,
  ) {
    this.data = new DataConnections(control, memory);
  }

  static async open(options: SessionOptions, call: Call): Promise<Session> {
    const { location, network } = options;
    let control: Control | undefined;
    const connection = async (): Promise<Control> => {
      if (control && !control.closed) return control;
      const context = await createContext();
      throwIfCancelled(call.signal);
      control = new Control(context, `FTP server ${formatHost(location)}`, network.settings().timeoutMs);
      await greet(control, options);
      return control;
    };
    const stopListening = onCancel(call.signal, () => control?.close(cancelled()));
    try {
      // Nobody is asked for a password to a server that cannot be reached or trusted.
      await connection();
      const session = new Session(
        await options.login({ query: queryFor(location), network, call, connection }),
        memoryOf(network, location),
      );
      await session.prepare();
      return session;
    } catch (error) {
      control?.close(error);
      throw error;
    } finally {
      stopListening();
    }
  }

  get closed(): boolean {
    return this.control.closed;
  }

  get traits(): ServerTraits {
    return this.memory.traits;
  }

  close(): void {
    this.control.close();
  }

  /** The server's name for a path. It is absolute, so no server takes it for an option or for `~user`. */
  resolve(path: string): string {
    if (path !== '/~' && !path.startsWith('/~/')) return path;
    if (this.home === undefined) {
      throw new LockkeeperError(
        'unsupported',
        `${this.control.server} does not name its login directory. Write the whole path instead of /~/.`,
      );
    }
    return this.home.replace(/\/$/, '') + path.slice(2) || '/';
  }

  private async prepare(): Promise<void> {
    const { control } = this;
    for (const command of [...(control.isSecure ? ['PBSZ 0', 'PROT P'] : []), 'TYPE I']) {
      const reply = await control.request(command);
      if (!isDone(reply))
        throw refusal(control.server, command === 'TYPE I' ? 'binary transfers' : 'to encrypt data', reply);
    }
    const features = (await control.request('FEAT')).message;
    const facts = /^ MLST\b(.*)$/im.exec(features)?.[1];
    this.memory.traits = traitsOf(control.greeting, features);
    if (!/^ MLS[TD]\b/im.test(features)) this.lacks.add('MLSD');
    if (facts === undefined) this.lacks.add('MLST');
    else if (/unix\.mode;/i.test(facts)) await control.request('OPTS MLST type;size;modify;unique;unix.mode;');
    if (/^ UTF8\b/im.test(features)) await control.request('OPTS UTF8 ON');
    this.home = /^257[ -]"(\/(?:[^"\n]|"")*)"/.exec((await control.request('PWD')).message)?.[1]?.replaceAll('""', '"');
  }
}

async function greet(control: Control, { location, network, security }: SessionOptions): Promise<void> {
  const tls = security === 'none' ? undefined : await tlsOptions(queryFor(location), network);
  const startTls = (options: ConnectionOptions): Promise<void> =>
    control.startTls(options).catch(async (error: unknown) => {
      throw await blameUnreadFiles(error, network);
    });
  if (control.closed) throw control.close();
  await control.connect(location.host, location.port ?? 21);
  if (tls && security === 'implicit') await startTls(tls);
  const greeting = await control.receiveFinal().catch((error: unknown) => {
    throw hasCode(error, 'connection-lost') ? new LockkeeperError('unreachable', error.message) : error;
  });
  if (greeting.code >= 400)
    throw new LockkeeperError('unreachable', `${control.server} turned us away (${quote(greeting)}). Try again later.`);
  if (!isDone(greeting)) throw protocolError(control.server, `did not greet as FTP does (${greeting.message})`);
  control.greeting = greeting.message;
  if (!tls || security === 'implicit') return;
  const reply = await control.request('AUTH TLS');
  if (reply.code !== 234) {
    throw new LockkeeperError(
      'unsupported',
      `${control.server} refused TLS (${quote(reply)}), so no login was sent. Turn TLS on there, or use sftp://.`,
    );
  }
  await startTls(tls);
}
