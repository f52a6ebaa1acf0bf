import { findProgram } from '../../machine/find-program';
import type { Call } from '../../support/cancellation';
import { hasCode, LockkeeperError } from '../../support/errors';
import type { Location } from '../../support/location';
import { printable } from '../../support/safe-text';
import type { Channel } from '../channel';
import type { Network } from '../network';
import { builtinObstacle, builtinShortfall } from './choice';
import { UnknownHostKey } from './host-trust';
import { OpenSshVendor } from './openssh';
import { prepareCommand } from './openssh-command';
import { logIn } from './password-login';
import { resolveTarget } from './target';
import type { SshService, SshVendor } from './vendor';

/** One SSH connection with one raw channel. It resolves once authenticated. */
export async function openSshChannel(
  location: Location,
  service: SshService,
  network: Network,
  call: Call,
): Promise<Channel> {
  const { ssh: setting } = network.settings();
  const installed = await findProgram('ssh', network.environment);
  const target = await resolveTarget(location, installed, network, call);
  const program = setting === 'builtin' ? undefined : installed;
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
  const builtin = new (await import('./builtin')).BuiltinVendor(target);
  try {
    return await use(builtin);
  } catch (error) {
    if (!program || builtin.hasCommitted || !(error instanceof LockkeeperError) || !sshMayGetIn(error, call))
      throw error;
    return useOpenSsh(program, `the built-in client failed (${error.message})`).catch((second: unknown) => {
      // On Windows ssh cannot ask, so it takes a missing password for a refusal.
      const isSame =
        hasCode(second, error.code) || (error.code === 'sign-in-required' && hasCode(second, 'authentication-failed'));
      throw isSame ? error : second;
    });
  }
}

/** Never after a changed or revoked host key, nor after a question that the person declined. */
function sshMayGetIn(error: LockkeeperError, { interactive }: Call): boolean {
  if (error instanceof UnknownHostKey || error.code === 'sign-in-required') return !interactive;
  return ['unsupported', 'protocol', 'connection-lost', 'authentication-failed', 'bad-configuration'].includes(
    error.code,
  );
}
