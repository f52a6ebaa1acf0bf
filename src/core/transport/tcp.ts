import { connect } from 'node:net';
import { cancelled, onCancel, type Call } from '../support/cancellation';
import { DEFAULT_PORTS, formatHost, type Location } from '../support/location';
import type { Channel } from './channel';
import { socketError, timeoutError } from './network';

export function openTcpChannel(location: Location, timeoutMs: number, { signal }: Call): Promise<Channel> {
  const server = formatHost(location);
  const socket = connect({
    host: location.host,
    port: location.port ?? DEFAULT_PORTS[location.scheme] ?? 0,
    noDelay: true,
  });
  let failure: unknown = new Error('the server closed it');
  let closedByUs = false;
  const ended = new Promise<void>((resolve) =>
    socket.on('error', (error) => (failure = error)).once('close', () => resolve()),
  );
  const channel: Channel = {
    write: (data) => void socket.write(data),
    listen(onData, onEnd) {
      socket.on('data', onData);
      void ended.then(() => closedByUs || onEnd(socketError(server, failure)));
    },
    close() {
      closedByUs = true;
      socket.destroy();
    },
  };
  const timer = setTimeout(() => socket.destroy(timeoutError(server, timeoutMs)), timeoutMs);
  const stopListening = onCancel(signal, () => socket.destroy(cancelled()));
  return new Promise<Channel>((resolve, reject) => {
    socket.once('connect', () => resolve(channel));
    void ended.then(() => reject(socketError(server, failure)));
  }).finally(() => {
    clearTimeout(timer);
    stopListening();
  });
}
