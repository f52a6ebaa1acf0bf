/** The user's configuration as the system's ssh resolves it, with `ssh -G`. */
import { execFile } from 'node:child_process';
import { LRUCache } from 'lru-cache';
import { throwIfCancelled, type Call } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { printable } from '../../support/safe-text';
import { timeoutError, type Network } from '../network';
import type { HostConfig } from './config';

/** What ssh is asked about. Its names have been checked, since ssh may hand them to a shell. */
export interface Destination {
  /** For messages. */
  readonly server: string;
  /** Set where ssh would not find the config by itself. */
  readonly configFile?: string;
  /** From the URL or a credential store. It overrules the config. */
  readonly namedUser?: string;
  readonly namedPort?: number;
  /** Our own reading of the config, which knows how the Host lines spell the name. */
  readonly written: HostConfig;
}

/** The lines that `ssh -G` prints, by keyword. */
export type Settings = ReadonlyMap<string, readonly string[]>;

/** A plain pipe, whatever the config sets up for a person's own sessions. VERBOSE tells when the login is done. */
const ALWAYS = [
  'ClearAllForwardings=yes',
  'PermitLocalCommand=no',
  'Tunnel=no',
  'ControlMaster=no',
  'LogLevel=VERBOSE',
];
/** Long enough for the connections of one scan. A `Match exec` may answer otherwise on another network. */
const FRESH_MS = 10_000;
const ADDRESS = ['hostname', 'port', 'user'];
/** ssh prints a list of files on one line, unquoted, and a path may hold a space. */
const BEFORE_PATH = / (?=[/~%\\]|[a-z]:[\\/]|\$\{|__PROGRAMDATA__)/i;
const remembered = (): LRUCache<string, Settings> => new LRUCache({ max: 256, ttl: FRESH_MS });

/** All that comes before the host. */
export function optionsFor({ configFile, namedUser, namedPort }: Destination): string[] {
  return [
    ...(configFile ? ['-F', configFile] : []),
    ...(namedUser === undefined ? [] : ['-l', namedUser]),
    ...(namedPort === undefined ? [] : ['-p', String(namedPort)]),
    ...['-T', '-a', '-x'],
    ...ALWAYS.flatMap((setting) => ['-o', setting]),
  ];
}

/** For a run of ssh that connects to nothing. */
export function askSsh(
  program: string,
  args: readonly string[],
  server: string,
  network: Network,
  { signal }: Call,
): Promise<{ failure: string | undefined; output: string }> {
  const { timeoutMs } = network.settings();
  const running = { env: { ...network.environment }, timeout: timeoutMs, signal, windowsHide: true };
  return new Promise<{ failure: string | undefined; output: string }>((resolve, reject) =>
    execFile(program, args, running, (error, output, stderr) =>
      error?.killed
        ? reject(timeoutError(`ssh, reading its settings for ${server},`, timeoutMs))
        : resolve({ failure: error ? stderr || error.message : undefined, output }),
    ),
  ).finally(() => throwIfCancelled(signal));
}

export async function readSettings(
  program: string,
  destination: Destination,
  network: Network,
  call: Call,
): Promise<Settings> {
  const { server, written } = destination;
  const args = ['-G', ...optionsFor(destination), '--', written.alias];
  const cache = network.kept.of(remembered);
  // With what is written in the key, an edit counts at once.
  const key = JSON.stringify([program, args, [...written.values]]);
  const known = cache.get(key);
  if (known) return known;

  const { failure, output } = await askSsh(program, args, server, network, call);
  if (failure !== undefined)
    throw new LockkeeperError(
      'bad-configuration',
      `ssh cannot use its settings for ${server} (${printable(failure.trim(), 400)}). Correct your ssh config.`,
    );
  const settings = new Map<string, string[]>();
  for (const [, keyword = '', value = ''] of output.matchAll(/^(\S+) (.*)$/gm))
    settings.set(keyword, [...(settings.get(keyword) ?? []), value]);
  cache.set(key, settings);
  return settings;
}

/** What the configuration changes from ssh's defaults. Gives `undefined` for a program that has no `-G`. */
export async function resolveConfig(
  program: string,
  destination: Destination,
  network: Network,
  call: Call,
): Promise<HostConfig | undefined> {
  const { server, written } = destination;
  const blank: Destination = {
    server,
    configFile: '/dev/null',
    written: { values: new Map(), undecided: new Set(), problems: [], alias: 'localhost' },
  };
  const [defaults, settings] = await Promise.allSettled([
    readSettings(program, blank, network, call),
    readSettings(program, destination, network, call),
  ]);
  throwIfCancelled(call.signal);
  if (defaults.status === 'rejected' || !defaults.value.has('hostname')) return undefined;
  if (settings.status === 'rejected') throw settings.reason;

  const values = new Map<string, string[]>();
  for (const [keyword, lines] of settings.value) {
    const isDefault = lines.join('\n') === defaults.value.get(keyword)?.join('\n');
    if (keyword === 'host' || (isDefault && !ADDRESS.includes(keyword))) continue;
    values.set(
      keyword,
      keyword.endsWith('knownhostsfile') ? lines.flatMap((line) => line.split(BEFORE_PATH)) : [...lines],
    );
  }
  // Apple's own keyword, which need not be printed.
  const keychain = written.values.get('usekeychain');
  if (keychain) values.set('usekeychain', keychain);
  return { values, undecided: new Set(), problems: [], alias: written.alias };
}
