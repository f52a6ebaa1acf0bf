import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { Lockkeeper } from '../../../../src/core/lockkeeper';
import { homeWith, scriptedPrompter } from '../../../support/credentials';

/** A Lockkeeper with a home of its own, and a person who gives `answers`. */
export function keeperFor(context, { files = {}, env = {}, answers = [], settings = {} } = {}) {
  const prompter = scriptedPrompter(...answers);
  const keeper = new Lockkeeper({ environment: { ...homeWith(files).env, ...env }, prompter, network: () => settings });
  context.after(() => keeper.close());
  const open = (url, interactive = false) => keeper.connector.open(url, { interactive });
  const read = async (url, name = 'file', interactive = false) =>
    String(await (await open(url, interactive)).get(name));
  return { keeper, open, read, asked: prompter.asked };
}

/** A server that misbehaves as told. `seen` has its requests. */
export async function serve(context, respond, tls = undefined) {
  const seen = [];
  const listener = (request, response) => (seen.push(request), respond(request, response));
  const server = tls
    ? createTlsServer({ cert: readFileSync(tls.certificate), key: readFileSync(tls.key) }, listener)
    : createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  context.after(() => (server.close(), server.closeAllConnections()));
  const { port } = server.address();
  const logins = () => seen.map(({ headers }) => headers.authorization).filter(Boolean);
  return { server, port, seen, logins, url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}` };
}

export const basicHeader = (login) => `Basic ${Buffer.from(login).toString('base64')}`;
export const challenge = (response, offer) => response.writeHead(401, { 'www-authenticate': offer }).end();
export const many = (count, work) => Promise.all(Array.from({ length: count }, work));
export const ada = { auth: '[all]\nuser=ada\npassword=secret\n' };
