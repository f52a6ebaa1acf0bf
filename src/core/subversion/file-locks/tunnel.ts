/** `svn --non-interactive` says nothing to the ssh that it starts, which would still ask for a password. */
import type { Environment } from '../../machine/environment';
import { findProgram } from '../../machine/find-program';
import type { Call } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { tunnelSetting } from './settings';

export interface Tunnel {
  readonly options: readonly string[];
  readonly environment: Environment;
}

const BUILT_IN = 'ssh -q -o ControlMaster=no --';
const PROGRAM = /^\s*("[^"]*"|'[^']*'|(?:\\.|\S)+)/;
/** For a wrapper, whose options we do not know. By the last, Windows does not look for the program in the working copy. */
const QUIET = {
  SSH_ASKPASS_REQUIRE: 'never',
  DISPLAY: '',
  WAYLAND_DISPLAY: '',
  NoDefaultCurrentDirectoryInExePath: '1',
};

/** The user's own tunnel for this URL, told not to ask. */
export async function quietTunnel(url: string, environment: Environment, call: Call): Promise<Tunnel> {
  const [, name] = /^svn\+([a-z0-9-]+):/.exec(url) ?? [];
  if (name === undefined) return { options: [], environment: {} };
  const written = await tunnelSetting(name, environment);
  const [, variable = '', fallback = written] = /^\$(\S+)\s*(.*)$/.exec(written ?? `$SVN_SSH ${BUILT_IN}`) ?? [];
  const command = await inBatch(environment[variable] ?? fallback ?? '', environment, call);
  // Only the built-in definition reads this variable, so one in the Windows registry still counts.
  if (written === undefined) return { options: [], environment: { ...QUIET, SVN_SSH: command } };
  // svn alone can fill in a reference to another setting.
  if (command === '' || command.includes('%(')) return { options: [], environment: QUIET };
  // The command may hold a password, so it is not an argument.
  const options = [`--config-option=config:tunnels:${name}=$LOCKKEEPER_TUNNEL`];
  return { options, environment: { ...QUIET, LOCKKEEPER_TUNNEL: command } };
}

async function inBatch(command: string, environment: Environment, { interactive }: Call): Promise<string> {
  const [program = ''] = PROGRAM.exec(command) ?? [];
  const rest = command.slice(program.length);
  if (/(^|[\s/\\"'])ssh(\.exe)?["']?$/i.test(program)) return `${program} -o BatchMode=yes${rest}`;
  if (!/plink(\.exe)?["']?$/i.test(program)) return command;
  // Tortoise's ignores -batch, and opens a dialog. PuTTY's has the same options, sessions and keys.
  if (interactive || !/tortoise\w*plink[^/\\]*$/i.test(program)) return `${program} -batch${rest}`;
  if (await findProgram('plink', environment)) return `plink -batch${rest}`;
  const message = "TortoisePlink may ask for a password, so it runs only when you ask. Or put PuTTY's plink on PATH.";
  throw new LockkeeperError('sign-in-required', message);
}
