import type { Call } from '../../support/cancellation';
import { hasCode, LockkeeperError } from '../../support/errors';
import type { Location } from '../../support/location';
import { printable } from '../../support/safe-text';
import type { Channel } from '../channel';
import type { Network } from '../network';
import { builtinObstacle, builtinShortfall } from './choice';
import { OpenSshVendor } from './openssh';
import { findSsh, prepareCommand } from './openssh-command';
import { logIn } from './password-login';
import { resolveTarget } from './target';
import { NO_SHARED_ALGORITHM, type SshService, type SshVendor } from './vendor';

/** One SSH connection with one raw channel. It resolves once authenticated. */
export async function openSshChannel(
  location: Location,
  service: SshService,
  network: Network,
  call: Call,
): Promise<Channel> {
  const target = await resolveTarget(location, network);
  const { ssh: setting } = network.settings();
  const program = setting === 'builtin' ? undefined : await findSsh(network.environment);
  const use = (vendor: SshVendor): Promise<Channel> => logIn(vendor, location, service, network, call);
  const useOpenSsh = async (path: string, reason: string): Promise<Channel> => {
    network.logger.debug(printable(`Reaching ${target.server} with ${path}, because ${reason}.`));
    return use(new OpenSshVendor(target, await prepareCommand(path, target, network, call)));
  };

  const need = setting === 'openssh' ? 'the openssh client is chosen' : builtinObstacle(target);
  const reason = need ?? (program && (await builtinShortfall(target, network)));
  if (reason && program) return useOpenSsh(program, reason);
  if (need) {
    const remedy =
      setting === 'builtin' ? 'Choose the auto or openssh client.' : 'Install OpenSSH, and put ssh on PATH.';
    throw new LockkeeperError(
      'unsupported',
      printable(`Reaching ${target.server} takes the system's ssh, because ${need}. ${remedy}`),
    );
  }

  network.logger.debug(`Reaching ${target.server} with the built-in SSH client.`);
  try {
    return await use(new (await import('./builtin')).BuiltinVendor(target));
  } catch (error) {
    if (!program || !hasCode(error, 'unsupported') || !error.message.includes(NO_SHARED_ALGORITHM)) throw error;
    return useOpenSsh(program, `the built-in client ${NO_SHARED_ALGORITHM} with it`);
  }
}
