import { realmOf } from './challenge';
import type { Scheme } from './handler';
import { withLogin } from './with-login';

/** RFC 7617, in UTF-8. */
export const basic: Scheme = (challenges) => {
  const challenge = challenges.find(({ scheme }) => scheme === 'basic');
  if (!challenge) return undefined;
  const realm = realmOf(challenge);
  return {
    realm,
    password: 'revealed',
    send: (exchange, upFront) =>
      withLogin(exchange, upFront, {
        name: 'basic',
        realm,
        sendPassword: (user, password) =>
          exchange.send(() => `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`),
      }),
  };
};
