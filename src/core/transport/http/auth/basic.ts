import { realmOf } from './challenge';
import type { Handler, Scheme } from './handler';
import { withLogin } from './with-login';

export const basic: Scheme = (challenges) => {
  const challenge = challenges.find(({ scheme }) => scheme === 'basic');
  return challenge && basicWithRealm(realmOf(challenge));
};

export function basicWithRealm(realm: string): Handler {
  return {
    realm,
    password: 'revealed',
    send: (exchange, upFront) =>
      withLogin(exchange, upFront, {
        name: 'basic',
        realm,
        sendPassword: (user, password) => exchange.send(() => basicHeader(user, password)),
      }),
  };
}

/** RFC 7617, in UTF-8. */
export function basicHeader(user: string, password: string): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
}
