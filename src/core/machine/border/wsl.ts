/** WSL's running distributions, from Windows or from one of them. */
import { parseProcScript, PROC_SCRIPT } from './proc-script';
import { placeNamed, unseen, type Ask, type Side } from './side';

/** Docker Desktop's own, which only Docker can show the inside of. */
export const DOCKERS_DISTRIBUTION = /^docker-desktop(-data)?$/;

/** Asking starts none. */
export async function runningDistributions(ask: Ask): Promise<string[] | undefined> {
  const output = await ask('wsl.exe', ['--list', '--running', '--quiet'], { encoding: 'utf16le' });
  const names = output?.split('\n').map((line) => line.trim());
  return names?.filter(Boolean);
}

/** As root, which WSL grants to the Windows account, since another user's processes would hide their files. */
export async function lookIntoDistribution(ask: Ask, name: string): Promise<Side> {
  const place = placeNamed('the WSL distribution', name);
  const parameters = ['--distribution', name, '--user', 'root', '--exec', '/bin/sh'];
  return parseProcScript(place, await ask('wsl.exe', parameters, { input: PROC_SCRIPT })) ?? unseen(place);
}
