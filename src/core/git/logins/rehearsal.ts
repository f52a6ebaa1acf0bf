/** Git signs in to a listener of ours with made-up words, to show what this release of its curl does. */
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import type { Environment } from '../../machine/environment';
import { TELLER, toldBy } from './helper';
import { git, withSettings } from './place';

export interface Rehearsal {
  /** What curl sent first by itself. */
  readonly user?: string;
  readonly password?: string;
  /** Git's helpers were not told the URL's user. Some curls take it out of the URL after a refusal. */
  readonly dropsUser: boolean;
}

export const LOOPBACK = '127.0.0.1';
export const URL_USER = 'named';

/** @param environment It must lead to none of the person's files. */
export async function rehearse(environment: Environment, hasUser: boolean, signal?: AbortSignal): Promise<Rehearsal> {
  const { createServer } = await import('node:http');
  const path = `/${randomUUID()}`;
  let sent: string | undefined;
  const server = createServer(({ url, headers: { authorization } }, response) => {
    if (authorization && url?.startsWith(path)) sent ??= authorization.slice('Basic '.length);
    response.writeHead(401, { 'www-authenticate': 'Basic realm="rehearsal"' }).end();
  });
  await once(server.listen(0, LOOPBACK), 'listening');
  try {
    const { port } = server.address() as AddressInfo;
    const { errors } = await git(['ls-remote', `http://${hasUser ? `${URL_USER}@` : ''}${LOOPBACK}:${port}${path}`], {
      environment: withSettings({ ...environment, GIT_ALLOW_PROTOCOL: 'http' }, [['credential.helper', TELLER]]),
      signal,
    });
    const [user, password] = Buffer.from(sent ?? '', 'base64')
      .toString()
      .split(':');
    const told = toldBy(errors);
    return { user, password, dropsUser: hasUser && told !== undefined && told.username === undefined };
  } finally {
    server.close().closeAllConnections();
  }
}
