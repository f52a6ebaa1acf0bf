import type { Call } from '../backend';
import type { Channel } from '../channel';
import type { Location } from '../location';
import type { Network } from '../network';
import { logIn } from './password-login';
import { resolveTarget } from './target';
import type { SshService } from './vendor';

/** One SSH connection with one raw channel. It resolves once authenticated. */
export async function openSshChannel(location: Location, service: SshService, network: Network, call: Call): Promise<Channel> {
  const target = await resolveTarget(location, network);
  return logIn(new (await import('./builtin')).BuiltinVendor(target), location, service, network, call);
}
