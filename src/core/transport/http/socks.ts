/** Asks a SOCKS proxy to join an open socket to a server. */
import { lookup } from 'node:dns/promises';
import type { Socket } from 'node:net';
import { cancellable, type Call } from '../../support/cancellation';
import { LockkeeperError, messageOf } from '../../support/errors';
import { formatHost, type Location } from '../../support/location';
import { printable } from '../../support/safe-text';
import { socketError, timeoutError } from '../network';
import { asciiHost, portOf } from './protocol/message';
import { describeProxy, type Proxy, type Socks } from './proxy-settings';

export async function joinThroughSocks(
  socket: Socket,
  proxy: Proxy & { readonly socks: Socks },
  server: Location,
  timeoutMs: number,
  { signal }: Call,
): Promise<Socket> {
  const { version, resolvesNames, password } = proxy.socks;
  const join = async (): Promise<void> => {
    const host = resolvesNames ? asciiHost(server) : await addressOf(server, version);
    const { SocksClient } = await import('socks');
    if (socket.destroyed) throw new Error('Socket closed');
    await SocksClient.createConnection({
      command: 'connect',
      existing_socket: socket,
      proxy: {
        type: version,
        host: proxy.location.host,
        port: portOf(proxy.location),
        userId: proxy.location.user,
        password,
      },
      destination: { host, port: portOf(server) },
      timeout: timeoutMs,
    });
    // The library lets the socket flow again a moment later.
    await new Promise((resolve) => setImmediate(resolve));
  };
  try {
    await cancellable(join(), signal);
    return socket;
  } catch (error) {
    socket.destroy();
    // The library's own error holds the password.
    throw error instanceof LockkeeperError ? error : explain(messageOf(error), proxy, server, timeoutMs);
  }
}

/** IPv4 comes first, since every proxy has it. */
async function addressOf(server: Location, version: Socks['version']): Promise<string> {
  try {
    const found = await lookup(asciiHost(server), { all: true, family: version === 4 ? 4 : 0 });
    return (found.find(({ family }) => family === 4) ?? found[0])?.address ?? asciiHost(server);
  } catch (error) {
    const { code, message } = socketError(formatHost(server), error);
    throw new LockkeeperError(code, `${message} If only the proxy knows the name, write socks5h:// or socks4a://.`);
  }
}

function explain(reason: string, proxy: Proxy, server: Location, timeoutMs: number): LockkeeperError {
  const name = describeProxy(proxy);
  if (/timed out/i.test(reason)) return timeoutError(name, timeoutMs);
  if (/authentication/i.test(reason))
    return new LockkeeperError(
      'bad-configuration',
      `${name} wants another login. Write it as socks5h://USER:PASSWORD@HOST:PORT.`,
    );
  return new LockkeeperError(
    'unreachable',
    `${name} would not connect to ${formatHost(server)} (${printable(reason, 120)}). Check the URL, and that it is a SOCKS proxy.`,
  );
}
