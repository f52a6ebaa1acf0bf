/** Finds the system's ssh, and what to tell it. */
import { execFile } from 'node:child_process';
import { access, constants } from 'node:fs/promises';
import { delimiter, isAbsolute, join } from 'node:path';
import type { Environment } from '../../machine/environment';
import { throwIfCancelled, type Call } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { printable } from '../../support/safe-text';
import { timeoutError, type Network } from '../network';
import { option, type Target } from './target';

export interface SshCommand {
  readonly program: string;
  /** All that comes before the host. */
  readonly options: readonly string[];
  /** What `ssh -G` prints, by keyword. */
  readonly effective: ReadonlyMap<string, string>;
  /** A running master connection will carry the session, so there is no login. */
  readonly isShared: boolean;
}

/** A plain pipe, whatever the config sets up for a person's own sessions. VERBOSE tells when the login is done. */
const ALWAYS = [
  'ClearAllForwardings=yes',
  'PermitLocalCommand=no',
  'Tunnel=no',
  'ControlMaster=no',
  'LogLevel=VERBOSE',
];

/** Keyword, unwanted value, replacement. An older ssh fails on a keyword that it does not know, and never prints one. */
const OVERRIDES: readonly (readonly [string, RegExp, string])[] = [
  ['remotecommand', /./, 'none'],
  ['sessiontype', /^(none|subsystem)$/, 'default'],
  ['stdinnull', /^yes$/, 'no'],
  ['forkafterauthentication', /^yes$/, 'no'],
  ['updatehostkeys', /^ask$/, 'no'],
  // Otherwise ssh would log in to a host whose key has changed.
  ['stricthostkeychecking', /^(false|no|off)$/, 'accept-new'],
];

/** Relative entries of PATH are passed over: the current folder may be somebody's repository. */
export async function findSsh(environment: Environment): Promise<string | undefined> {
  for (const folder of (environment.PATH ?? '').split(delimiter).filter(isAbsolute)) {
    const program = join(folder, process.platform === 'win32' ? 'ssh.exe' : 'ssh');
    if (
      await access(program, constants.X_OK).then(
        () => true,
        () => false,
      )
    )
      return program;
  }
  return undefined;
}

export async function prepareCommand(
  program: string,
  target: Target,
  network: Network,
  { signal }: Call,
): Promise<SshCommand> {
  const { configFile, namedUser, location, config, server } = target;
  const { timeoutMs } = network.settings();
  const options = [
    ...(configFile ? ['-F', configFile] : []),
    ...(namedUser === undefined ? [] : ['-l', namedUser]),
    ...(location.port === undefined ? [] : ['-p', String(location.port)]),
    ...['-T', '-a', '-x'],
    ...ALWAYS.flatMap((setting) => ['-o', setting]),
  ];
  const query = async (...flags: string[]): Promise<{ failure: string | undefined; output: string }> => {
    const running = { env: { ...network.environment }, timeout: timeoutMs, signal, windowsHide: true };
    return new Promise<{ failure: string | undefined; output: string }>((resolve, reject) =>
      execFile(program, [...flags, ...options, '--', config.alias], running, (error, output, stderr) =>
        error?.killed
          ? reject(timeoutError(`ssh, reading its settings for ${server},`, timeoutMs))
          : resolve({ failure: error ? stderr || error.message : undefined, output }),
      ),
    ).finally(() => throwIfCancelled(signal));
  };

  const { failure, output } = await query('-G');
  if (failure !== undefined)
    throw new LockkeeperError(
      'bad-configuration',
      `ssh cannot use its settings for ${server} (${printable(failure.trim(), 400)}). Correct your ssh config.`,
    );
  const effective = new Map(
    [...output.matchAll(/^(\S+) (.*)$/gm)].map(([, keyword = '', value = '']) => [keyword, value]),
  );
  // Host lines that spell the name in different cases all count for us, and only some for ssh.
  const jumps = (valueOf: (keyword: string) => string | undefined): boolean =>
    ['proxyjump', 'proxycommand'].some((keyword) => (valueOf(keyword) ?? 'none') !== 'none');
  if (
    config.undecided.size === 0 &&
    jumps((keyword) => option(target, keyword)) &&
    !jumps((keyword) => effective.get(keyword))
  )
    throw new LockkeeperError(
      'bad-configuration',
      `ssh would go round the jump host of ${server}. Spell its name in the same case in each Host line of your ssh config.`,
    );
  const isShared = effective.has('controlpath') && (await query('-O', 'check')).failure === undefined;
  for (const [keyword, unwanted, value] of OVERRIDES)
    if (unwanted.test(effective.get(keyword) ?? '')) options.push('-o', `${keyword}=${value}`);
  return { program, options, effective, isShared };
}
