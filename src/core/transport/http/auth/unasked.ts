/**
 * Some servers hide what is private behind 404, and never ask for a login. So a 404 is tried again with a login
 * that was meant for this very host. The rest of that branch's requests then carry it from the start.
 */
import { isSuccess, placeOf, type Reply } from '../protocol/message';
import { basicWithRealm, basicHeader } from './basic';
import type { Exchange, Handler } from './handler';

/** For a server that has not asked for a login. */
export async function sendUnasked(exchange: Exchange): Promise<Reply> {
  const { memory, query } = exchange;
  const place = placeOf(query.path ?? '');
  const state = memory.unasked.get(place);
  const plain = async (): Promise<Reply> => {
    const reply = await exchange.send(() => undefined);
    memory.hasAsked ||= reply.status === 401;
    memory.isPublic ||= isSuccess(reply.status);
    return reply;
  };
  const first = state === 'offered' ? undefined : await plain();
  // The 404 is not to be believed, and the login is not sent again and again.
  if (first?.status === 404 && memory.unaskedRefusal && !memory.isPublic) return memory.unaskedRefusal;
  if (first && (first.status !== 404 || state === 'refused')) return first;
  const header = await loginHeader(exchange);
  if (header === undefined) return first ?? plain();

  const reply = await exchange.send(() => header);
  if (reply.status === 400 || reply.status === 401) {
    if (memory.isPublic) memory.unasked.set(place, 'refused');
    else {
      memory.unasked.delete(place);
      if (reply.status === 401) memory.unaskedRefusal = reply;
    }
    // A stale login must not spoil a server that needs none.
    return memory.isPublic ? (first ?? plain()) : reply;
  }
  memory.unasked.set(place, 'offered');
  if (first && isSuccess(reply.status)) memory.byPlace.set(place, proven);
  return reply;
}

async function loginHeader({ network, query, memory, redirectedFrom, call }: Exchange): Promise<string | undefined> {
  // A server that knows how to ask means its 404, and may want a scheme that hides the password.
  if (redirectedFrom || memory.hasAsked) return undefined;
  const { user, password, token } = await network.logins.find({ ...query, mustName: 'host' }, call);
  if (token) return `${token.scheme} ${token.value}`;
  return user !== null && password !== null ? basicHeader(user, password) : undefined;
}

/** Once the login has made a difference, it is sent as any other is, and may be offered for saving. */
const proven: Handler = {
  ...basicWithRealm(''),
  send: (exchange) => basicWithRealm('').send({ ...exchange, query: { ...exchange.query, mustName: 'host' } }, true),
};
