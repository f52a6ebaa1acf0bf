import { queryFor } from '../../credentials/resolver';
import type { Call } from '../../support/cancellation';
import type { Network } from '../network';
import { authenticate } from './auth/authenticate';
import type { Exchange, Send } from './auth/handler';
import { memoryOf } from './auth/memory';
import type { Reply } from './protocol/message';
import type { Proxy } from './proxy-settings';

/** Sends a request to a proxy, and signs in to it if it asks. */
export function throughProxy(
  network: Network,
  proxy: Proxy,
  request: Pick<Exchange, 'method' | 'target' | 'body'>,
  call: Call,
  send: Send,
): Promise<Reply> {
  const query = queryFor(proxy.location);
  const memory = memoryOf(network, query, true);
  const sendToProxy: Send = async (authorize) => {
    let preset: string | undefined;
    const authorizeOrPreset = (): string | undefined =>
      authorize() ?? (preset = proxy.authorization === memory.rejectedPreset ? undefined : proxy.authorization);
    const reply = asProxyRefusal(await send(authorizeOrPreset), request.method);
    if (preset !== undefined && reply.status === 407) memory.rejectedPreset = preset;
    return reply;
  };
  return authenticate({ ...request, network, query, proxy: true, memory, call, send: sendToProxy });
}

/** Tinyproxy refuses a wrong password with 401. Taken at its word, it would be sent the server's password. */
function asProxyRefusal(reply: Reply, method: string): Reply {
  const { status, headers } = reply;
  if (status !== 401 || (method !== 'CONNECT' && !headers.server?.startsWith('tinyproxy'))) return reply;
  return { ...reply, status: 407, headers: { 'proxy-authenticate': headers['www-authenticate'], ...headers } };
}
