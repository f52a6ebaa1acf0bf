/** Where the ssh agents listen. */
import type { Environment } from '../../machine/environment';
import { exists } from './files';

const OPENSSH_PIPE = '\\\\.\\pipe\\openssh-ssh-agent';
/** OpenSSH reads a doubled backslash in its config as one, so the first may be single. */
const PIPE = /^[\\/]{1,2}\.[\\/]pipe[\\/]/i;

/** `configured` is the config's IdentityAgent. The first that it gives is the one that the system's ssh would use. */
export async function findAgents(configured: string | undefined, environment: Environment): Promise<string[]> {
  if (configured === undefined) return [];
  const named = configured === 'SSH_AUTH_SOCK' ? environment.SSH_AUTH_SOCK : configured;
  if (process.platform !== 'win32') return named ? [named] : [];
  if (!named) return [OPENSSH_PIPE, ...(await pageant())];
  if (named === 'pageant') return pageant();
  if (PIPE.test(named)) return [named.replace(PIPE, '\\\\.\\pipe\\')];
  // Git Bash's agent is a file. For one that is absent ssh2 would run cygpath, even from the current folder.
  return (await exists(named)) ? [named] : [];
}

function pageant(): Promise<string[]> {
  return import('./pageant').then(({ pageantPipe }) => [pageantPipe()]).catch(() => []);
}
