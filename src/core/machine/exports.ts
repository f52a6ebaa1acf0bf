/** The folders that this machine gives out to others. The kernel's NFS server is no process, so only these files tell. */
import { readFile } from 'node:fs/promises';
import type { Exported, Process } from './snapshot';

const read = (path: string): Promise<string> => readFile(path, 'utf8').catch(() => '');

export function parseNfsExports(text: string): Exported[] {
  return [...text.matchAll(/^\s*(?:"(\/[^"]*)"|(\/\S*))/gm)].map(([, quoted, plain = '']) => ({
    protocol: 'NFS',
    folder: quoted ?? plain.replaceAll('\\040', ' '),
  }));
}

export function parseSambaShares(text: string): Exported[] {
  // From `%U` on, the path depends on who asks.
  const paths = [...text.matchAll(/^\s*path\s*=\s*"?(\/[^%"\r\n]*)/gim)].map(([, path = '']) => path.trimEnd());
  return [...paths, ...(/^\s*\[homes\]/im.test(text) ? ['/home'] : [])].map((folder) => ({ protocol: 'SMB', folder }));
}

export async function exportedFolders(processes: readonly Process[]): Promise<Exported[]> {
  const runs = (name: string): boolean => processes.some((each) => each.name === name);
  const [active, configured, samba] = await Promise.all([
    read('/var/lib/nfs/etab'),
    runs('nfsd') ? read('/etc/exports') : '',
    runs('smbd') ? read('/etc/samba/smb.conf') : '',
  ]);
  return [...parseNfsExports(`${active}\n${configured}`), ...parseSambaShares(samba)];
}
