/** Makes the socket for a server: directly, to its proxy, or through its proxy's tunnel. */
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { cancellable, throwIfCancelled, withDeadline, type Call } from '../../support/cancellation';
import { LockkeeperError, systemCodeOf } from '../../support/errors';
import { formatHost } from '../../support/location';
import { CertificateWanted } from '../client-certificate';
import { protocolError, socketError, timeoutError, type Network } from '../network';
import { blameUnreadFiles, certificateError, tlsOptions, type TlsExtras } from '../tls';
import { HttpConnection, loadClient, NotSent } from './connection';
import { asciiHost, credentialQuery, isSuccess, portOf, type HttpLocation } from './protocol/message';
import { describeProxy, type Proxy } from './proxy-settings';
import { throughProxy } from './proxy-sign-in';
import type { Route } from './route';
import { joinThroughSocks } from './socks';

export async function dial(network: Network, route: Route, call: Call): Promise<HttpConnection> {
  const { location, proxy } = route;
  const client = await loadClient();
  const server = formatHost(location);
  const plain = await reach(network, route, call);
  const socket = location.scheme === 'https' ? await secure(network, plain, location, server, route, call) : plain;
  const name = proxy ? `${server} (through the proxy ${formatHost(proxy.location)})` : server;
  return new HttpConnection(client, socket, name, network);
}

async function reach(network: Network, { location, proxy }: Route, call: Call): Promise<Socket> {
  if (!proxy) return openSocket(network, location, formatHost(location), call);
  const { socks } = proxy;
  if (!socks && location.scheme === 'https') return openTunnel(network, location, proxy, call);
  const socket = await openProxy(network, proxy, call);
  return socks ? joinThroughSocks(socket, { ...proxy, socks }, location, network.settings().timeoutMs, call) : socket;
}

async function openSocket(network: Network, location: HttpLocation, name: string, call: Call): Promise<Socket> {
  throwIfCancelled(call.signal);
  const socket = connect({ host: asciiHost(location), port: portOf(location), noDelay: true, autoSelectFamily: true });
  await ready(network, socket, 'connect', name, call);
  return socket;
}

async function openProxy(network: Network, proxy: Proxy, call: Call): Promise<Socket> {
  const name = describeProxy(proxy);
  const socket = await openSocket(network, proxy.location, name, call);
  if (proxy.location.scheme !== 'https') return socket;
  const extras = { unverified: network.settings().proxyStrictSsl === false };
  return secure(network, socket, proxy.location, name, extras, call).catch((error: unknown) =>
    // The server's certificate is not for the proxy, so the advice for a server would mislead.
    Promise.reject(
      error instanceof CertificateWanted
        ? new LockkeeperError('certificate', `${error.message} Lockkeeper sends none to a proxy.`)
        : (error as Error),
    ),
  );
}

async function secure(
  network: Network,
  socket: Socket,
  location: HttpLocation,
  name: string,
  extras: TlsExtras,
  call: Call,
): Promise<Socket> {
  try {
    const host = asciiHost(location);
    const options = await tlsOptions(credentialQuery(location), network, extras);
    const secured = connectTls({
      ...options,
      socket,
      host,
      servername: isIP(host) ? undefined : host,
      ALPNProtocols: ['http/1.1'],
    });
    await ready(network, secured, 'secureConnect', name, call);
    return secured;
  } catch (error) {
    socket.destroy();
    throw await blameUnreadFiles(error, network, extras);
  }
}

async function ready(network: Network, socket: Socket, event: string, name: string, call: Call): Promise<void> {
  const { timeoutMs } = network.settings();
  // The error listener stays, for the time until the first request.
  const happened = new Promise((resolve, reject) =>
    socket
      .once(event, resolve)
      .on('error', reject)
      .once('close', () => reject(new Error('closed'))),
  );
  try {
    await cancellable(
      withDeadline(happened, timeoutMs, () => timeoutError(name, timeoutMs)),
      call.signal,
    );
  } catch (error) {
    socket.destroy();
    const code = systemCodeOf(error) ?? '';
    throw (
      certificateError(name, error) ??
      (code.startsWith('ERR_SSL_') ? protocolError(name, `did not agree on TLS (${code})`) : socketError(name, error))
    );
  }
}

async function openTunnel(network: Network, location: HttpLocation, proxy: Proxy, call: Call): Promise<Socket> {
  const name = describeProxy(proxy);
  const target = formatHost({ host: asciiHost(location), port: portOf(location) });
  const client = await loadClient();
  let socket: Socket | undefined;
  try {
    const { status } = await throughProxy(network, proxy, { method: 'CONNECT', target }, call, async (authorize) => {
      // Most proxies hang up after a refusal, so each try has a socket of its own.
      socket = await openProxy(network, proxy, call);
      const request = {
        method: 'CONNECT',
        target,
        headers: { host: target, 'proxy-authorization': authorize() },
        maxBytes: 0,
      };
      const reply = await new HttpConnection(client, socket, name, network).send(request, call);
      if (!isSuccess(reply.status)) socket.destroy();
      return reply;
    });
    if (socket && isSuccess(status)) return socket;
    throw new LockkeeperError(
      'unreachable',
      `${name} would not connect to ${target} (HTTP ${status}). Check the URL, or list the host in no_proxy.`,
    );
  } catch (error) {
    socket?.destroy();
    throw error instanceof NotSent ? socketError(name, 'closed at once') : error;
  }
}
