import { hostname, userInfo } from 'node:os';
import { join, resolve } from 'node:path';
import { queryFor } from '../../credentials/resolver';
import { homeDirectory, type Environment } from '../../machine/environment';
import { loginName } from '../../machine/user';
import type { Call } from '../../support/cancellation';
import { hasCode, LockkeeperError } from '../../support/errors';
import { formatHost, type Location } from '../../support/location';
import { printable } from '../../support/safe-text';
import type { Network } from '../network';
import { findAgents } from './agents';
import { readHostConfig, type HostConfig } from './config';
import { exists } from './files';
import { resolveConfig, type Destination } from './resolved-config';

/** A location, with what the ssh config says about it. */
export interface Target extends Destination {
  readonly location: Location;
  readonly config: HostConfig;
  readonly user: string;
  readonly hostName: string;
  readonly port: number;
  readonly identityFiles: readonly string[];
  readonly agents: readonly string[];
  /** New keys go in the first. */
  readonly userKnownHosts: readonly string[];
  readonly globalKnownHosts: readonly string[];
  /** The host as known_hosts names it. */
  readonly knownAs: string;
}

const isWindows = process.platform === 'win32';
const DEFAULT_KEYS = ['rsa', 'ecdsa', 'ecdsa_sk', 'ed25519', 'ed25519_sk'].map((type) => `~/.ssh/id_${type}`);

/** @param program The system's ssh, if there is one. */
export async function resolveTarget(
  location: Location,
  program: string | undefined,
  network: Network,
  call: Call,
): Promise<Target> {
  const { environment } = network;
  const home = homeDirectory(environment);
  const found =
    location.user === undefined ? await network.logins.resolve({ ...queryFor(location), scheme: 'ssh' }) : undefined;
  checkNames(location.host, location.user);

  const programData = environment.ProgramData || 'C:\\ProgramData';
  const system = isWindows ? join(programData, 'ssh') : '/etc/ssh';
  const { path, configFile } = await findConfig(network.settings().sshConfig, home);
  // As with `ssh -F`, a config that is named stands alone.
  const files = [
    { path, base: join(home, '.ssh') },
    ...(configFile ? [] : [{ path: join(system, 'ssh_config'), base: system }]),
  ];
  const written = await readHostConfig(files, location.host, home);
  const namedUser = location.user ?? found?.user ?? undefined;
  checkNames(location.host, namedUser);
  const destination = { server: formatHost(location), configFile, namedUser, namedPort: location.port, written };
  const config = (program && (await askForConfig(program, destination, network, call))) || written;
  const first = (keyword: string): string | undefined => config.values.get(keyword)?.[0];

  const hostName = first('hostname')?.replaceAll('%h', location.host).toLowerCase() ?? location.host;
  const port = location.port ?? Number(first('port') ?? 22);
  if (!Number.isInteger(port) || port < 1 || port > 65535)
    config.problems.push('its Port is not a number from 1 to 65535');
  const user = namedUser ?? first('user') ?? loginName(environment);
  const tokens = {
    '%': '%',
    d: home,
    h: hostName,
    n: config.alias,
    p: port,
    r: user,
    u: loginName(environment),
    i: process.getuid?.(),
    l: hostname(),
    L: hostname().split('.')[0],
    k: first('hostkeyalias') ?? config.alias,
  };
  const paths = (keyword: string, defaults: readonly string[]): string[] =>
    (config.values.get(keyword) ?? defaults)
      .filter((word) => word !== 'none')
      .map((word) => expand(word, tokens, environment))
      .map((path) => (isWindows ? path.replace(/^__PROGRAMDATA__/, () => programData) : path));
  return {
    ...destination,
    location,
    config,
    user,
    hostName,
    port,
    identityFiles: paths('identityfile', DEFAULT_KEYS),
    agents: await findAgents(paths('identityagent', ['SSH_AUTH_SOCK'])[0], environment),
    userKnownHosts: paths('userknownhostsfile', ['~/.ssh/known_hosts', '~/.ssh/known_hosts2']),
    globalKnownHosts: paths('globalknownhostsfile', [
      join(system, 'ssh_known_hosts'),
      join(system, 'ssh_known_hosts2'),
    ]),
    knownAs: first('hostkeyalias')?.toLowerCase() ?? (port === 22 ? hostName : `[${hostName}]:${port}`),
  };
}

async function askForConfig(
  program: string,
  destination: Destination,
  network: Network,
  call: Call,
): Promise<HostConfig | undefined> {
  const { written, server } = destination;
  const isBuiltin = network.settings().ssh === 'builtin';
  // The built-in client keeps to our limits, and ssh has none: it would read a huge file until it timed out.
  if (isBuiltin && written.isUnread) return undefined;
  const config = await resolveConfig(program, destination, network, call).catch((error: unknown) => {
    // Someone may have chosen the built-in client because their ssh is at odds with their config.
    if (isBuiltin && hasCode(error, 'bad-configuration')) return undefined;
    throw error;
  });
  // Host lines that spell the name in different cases all count for us, and only some for ssh.
  const jumps = ({ values }: HostConfig): boolean =>
    ['proxyjump', 'proxycommand'].some((keyword) => (values.get(keyword)?.[0]?.toLowerCase() ?? 'none') !== 'none');
  if (config && written.undecided.size === 0 && jumps(written) && !jumps(config))
    throw new LockkeeperError(
      'bad-configuration',
      `ssh would go round the jump host of ${server}. Spell its name in the same case in each Host line of your ssh config.`,
    );
  return config;
}

/** A setting in lower case, with `true` and `false` spelt `yes` and `no`. */
export function option({ config }: Target, keyword: string): string | undefined {
  return config.values
    .get(keyword)?.[0]
    ?.toLowerCase()
    .replace(/^true$/, 'yes')
    .replace(/^(false|off)$/, 'no');
}

/** A repository's files can name these, and ssh hands them to a shell for ProxyCommand and Match exec. */
function checkNames(host: string, user: string | undefined): void {
  if (!/^[\p{L}\p{N}_:][\p{L}\p{N}._:-]*$/u.test(host)) throw unsafeName('host', host);
  // A backslash is for DOMAIN\user.
  if (user !== undefined && !/^[\p{L}\p{N}_.]([\p{L}\p{N}._@+=-]|\\(?=[\p{L}\p{N}]))*$/u.test(user))
    throw unsafeName('user', user);
}

function unsafeName(kind: string, name: string): LockkeeperError {
  const remedy = kind === 'user' ? 'Correct the URL, or set User in your ssh config.' : 'Correct the URL.';
  return new LockkeeperError(
    'bad-location',
    `"${printable(name, 80)}" is not safe as an SSH ${kind} name: ssh or a shell could take it for an instruction. ${remedy}`,
  );
}

async function findConfig(
  setting: string | undefined,
  home: string,
): Promise<{ path: string; configFile: string | undefined }> {
  const path = setting ? resolve(setting.replace(/^~(?=[\\/])/, () => home)) : join(home, '.ssh', 'config');
  const isThere = await exists(path);
  if (setting && !isThere)
    throw new LockkeeperError(
      'bad-configuration',
      `The ssh config ${printable(path)} does not exist. Correct the setting.`,
    );
  return { path, configFile: isThere && path !== accountConfig() ? path : undefined };
}

/** ssh looks in the account's home, whatever HOME says. */
function accountConfig(): string | undefined {
  try {
    return join(userInfo().homedir, '.ssh', 'config');
  } catch {
    return undefined;
  }
}

function expand(word: string, tokens: Partial<Record<string, string | number>>, environment: Environment): string {
  return word
    .replace(/^~(?=[\\/]|$)/, '%d')
    .replace(/%(.)|\$\{(\w+)\}|^\$(\w+)$/g, (whole, token?: string, braced?: string, bare?: string) =>
      String((token ? tokens[token] : environment[braced ?? bare ?? '']) ?? whole),
    );
}
