/** Opens passive data connections. Each goes to the control connection's own address, whatever address the server names. */
import { once } from 'node:events';
import { connect, isIPv6, type Socket } from 'node:net';
import { LockkeeperError, systemCodeOf } from '../../support/errors';
import { protocolError } from '../network';
import type { Control } from './control';
import { isDone, refusal, type Reply } from './replies';
import type { ServerMemory } from './server-traits';

const EPSV_PATIENCE_MS = 3000;

/** Some firewalls open a port only for PASV. Once that has worked where EPSV did not, it is asked first. */
export async function openPassive(control: Control, memory: ServerMemory): Promise<Socket> {
  const first = memory.passiveCommand;
  // PASV cannot name an IPv6 address, so there EPSV gets all the time.
  const isHurried = first === 'EPSV' && !isIPv6(control.address);
  const patienceMs = isHurried ? Math.min(EPSV_PATIENCE_MS, control.timeoutMs / 2) : undefined;
  const tried = await attempt(control, first, patienceMs);
  if (!(tried instanceof LockkeeperError)) return tried;
  const second = first === 'EPSV' ? 'PASV' : 'EPSV';
  const retried = await attempt(control, second);
  if (!(retried instanceof LockkeeperError)) {
    memory.passiveCommand = second;
    return retried;
  }
  const unreachable = [tried, retried].find(({ code }) => code === 'unreachable');
  // A server may still be waiting at the port that it named.
  if (unreachable) throw control.close(unreachable);
  throw first === 'PASV' ? tried : retried;
}

/** Gives, and does not throw, a failure that the other command may not meet. */
async function attempt(control: Control, command: string, patienceMs?: number): Promise<Socket | LockkeeperError> {
  const reply = await control.request(command);
  if (!isDone(reply)) return refusal(control.server, 'a passive data connection', reply);
  const port = portOf(command, reply);
  if (!(port > 0 && port < 65536))
    throw control.close(protocolError(control.server, `named no port for data (${reply.message})`));
  const socket = control.own(connect({ host: control.address, port, noDelay: true }));
  const signal = patienceMs === undefined ? undefined : AbortSignal.timeout(Math.ceil(patienceMs));
  const connected = once(socket, 'connect', { signal }).then(
    () => socket,
    (error: unknown) => {
      socket.destroy();
      const cause = signal?.aborted ? 'no answer' : systemCodeOf(error);
      const advice = "Check that its passive ports are open in the server's firewall.";
      return new LockkeeperError(
        'unreachable',
        `${control.server} took no data connection on port ${port} (${cause}). ${advice}`,
      );
    },
  );
  return control.wait(connected);
}

function portOf(command: string, { message }: Reply): number {
  if (command === 'EPSV') return Number(/\((.)\1\1(\d{1,5})\1\)/.exec(message)?.[2]);
  const [, high, low] = /(?:,\d{1,3}){3},(\d{1,3}),(\d{1,3})/.exec(message) ?? [];
  return Number(high) * 256 + Number(low);
}
