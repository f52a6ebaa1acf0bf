import { LockkeeperError } from '../../../support/errors';
import { realmOf } from './challenge';
import { describeParty, type Scheme } from './handler';
import { withLogin } from './with-login';

/** For a server that takes no password. Its challenge seldom names the token's scheme, so any will do. */
export const token: Scheme = (challenges) => {
  const realm = realmOf(challenges[0]);
  return {
    realm,
    async send(exchange, upFront) {
      if (!(await exchange.network.logins.resolve(exchange.query)).token) {
        return {
          declined: 'A password needs Basic or Digest. If you have a token for it, put that in authentication.conf.',
        };
      }
      const sendPassword = (): Promise<never> =>
        Promise.reject(
          new LockkeeperError(
            'authentication-failed',
            `${describeParty(exchange)} rejected the token, and takes no password. Correct it in authentication.conf.`,
          ),
        );
      return withLogin(exchange, upFront, { realm, sendPassword });
    },
  };
};
