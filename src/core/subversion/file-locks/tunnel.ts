/** `svn --non-interactive` says nothing to the ssh that it starts, which would still ask for a password. */
import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Environment } from '../../machine/environment';
import { decodeText } from '../../support/decode-text';

export interface Tunnel {
  readonly options: readonly string[];
  readonly variables: Readonly<Record<string, string>>;
}

const BUILT_IN = 'ssh -q -o ControlMaster=no --';
const PROGRAM = /^\s*("[^"]*"|'[^']*'|(?:\\.|\S)+)/;
/** For a wrapper, whose options we do not know. It has no terminal either. */
const NO_DIALOG = { SSH_ASKPASS_REQUIRE: 'never', DISPLAY: '', WAYLAND_DISPLAY: '' };

/** The user's, and then the machine's. */
export function settingsFolders({ APPDATA = '', ALLUSERSPROFILE = '', HOME }: Environment): [string, string] {
  return process.platform === 'win32'
    ? [join(APPDATA, 'Subversion'), join(ALLUSERSPROFILE, 'Subversion')]
    : [join(HOME ?? homedir(), '.subversion'), '/etc/subversion'];
}

/** The user's own tunnel for this URL, told not to ask. */
export async function quietTunnel(url: string, environment: Environment): Promise<Tunnel> {
  const [, name] = /^svn\+([a-z0-9-]+):/.exec(url) ?? [];
  if (name === undefined) return { options: [], variables: {} };
  const written = await definitionOf(name, environment);
  // Only the built-in definition reads this variable, so one in the Windows registry still counts.
  if (written === undefined)
    return { options: [], variables: { ...NO_DIALOG, SVN_SSH: inBatch(environment.SVN_SSH ?? BUILT_IN) } };
  const [, variable = '', fallback = written] = /^\$(\S+)\s*(.*)$/.exec(written) ?? [];
  const command = environment[variable] ?? fallback;
  // svn alone can fill in a reference to another setting.
  if (command === '' || command.includes('%(')) return { options: [], variables: NO_DIALOG };
  // The command may hold a password, so it is not an argument.
  return {
    options: [`--config-option=config:tunnels:${name}=$LOCKKEEPER_TUNNEL`],
    variables: { ...NO_DIALOG, LOCKKEEPER_TUNNEL: inBatch(command) },
  };
}

function inBatch(command: string): string {
  return command.replace(PROGRAM, (program) => {
    if (/plink(\.exe)?["']?$/i.test(program)) return `${program} -batch`;
    return /(^|[\s/\\"'])ssh(\.exe)?["']?$/i.test(program) ? `${program} -o BatchMode=yes` : program;
  });
}

async function definitionOf(name: string, environment: Environment): Promise<string | undefined> {
  for (const folder of settingsFolders(environment)) {
    const text = await readFile(join(folder, 'config')).then(decodeText, () => '');
    const sections = text.replace(/\r?\n[ \t]+(?=\S)/g, ' ').split(/^(?=\[)/m);
    const tunnels = sections.filter((section) => /^\[tunnels\]/i.test(section)).join('');
    const last = [...tunnels.matchAll(new RegExp(String.raw`^${name}[ \t]*[=:](.*)`, 'gim'))].at(-1);
    if (last) return last[1]?.trim();
  }
  return undefined;
}
