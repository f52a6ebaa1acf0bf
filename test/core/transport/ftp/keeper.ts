import { Lockkeeper } from '../../../../src/core/lockkeeper';
import { scratchFolder } from '../../../support/scratch';

/** A Lockkeeper that trusts this server's authority, and closes when the test ends. */
export function keeperFor(context, server, { prompter = undefined, environment = {}, timeoutMs = 10_000 } = {}) {
  const network = () => ({ timeoutMs, caFiles: server.ca ? [server.ca] : [] });
  const keeper = new Lockkeeper({ environment: { HOME: scratchFolder(), ...environment }, prompter, network });
  context.after(() => keeper.close());
  return keeper;
}

export async function started(context, starting) {
  const server = await starting;
  context.after(() => server.stop());
  return server;
}
