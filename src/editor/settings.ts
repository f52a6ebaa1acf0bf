/** The only file that reads settings. Their defaults are in package.json. */
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import * as vscode from 'vscode';
import type { CredentialPaths } from '../core/credentials/resolver';

const SECTION = 'lockkeeper';

function read(name: string): unknown {
  return vscode.workspace.getConfiguration(SECTION).get(name);
}

/** settings.json is edited by hand, so a value need not have its declared type. */
function strings(name: string): string[] {
  const value = read(name);
  return Array.isArray(value) ? value.filter((item): item is string => typeof item === 'string') : [];
}

function milliseconds(name: string, fallbackSeconds: number): number {
  const value = read(name);
  return 1000 * (typeof value === 'number' ? Math.min(Math.max(value, 1), 86_400) : fallbackSeconds);
}

/** A workspace has no say: its value is not read, and a relative path starts at the home folder. */
function personalPath(name: string): string | undefined {
  const value = vscode.workspace.getConfiguration(SECTION).inspect(name)?.globalValue;
  if (typeof value !== 'string' || value.trim() === '') return undefined;
  return resolve(homedir(), value.trim().replace(/^~(?=$|[\\/])/, '.'));
}

export const settings = {
  exclude: (): string[] => strings('scan.exclude'),
  pollMs: (): number => milliseconds('pollSeconds', 30),
  holdWaitMs: (): number => milliseconds('hold.waitSeconds', 30),
  credentialPaths: (): CredentialPaths => ({
    authenticationConf: personalPath('authenticationConf'),
    netrc: personalPath('netrc'),
  }),
};

export function onSettingChange(name: 'scan.exclude' | keyof CredentialPaths, listener: () => void): vscode.Disposable {
  return vscode.workspace.onDidChangeConfiguration((event) => {
    if (event.affectsConfiguration(`${SECTION}.${name}`)) listener();
  });
}
