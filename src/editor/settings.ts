/** The only file that reads settings. Their defaults are in package.json. */
import * as vscode from 'vscode';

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

export const settings = {
  exclude: (): string[] => strings('scan.exclude'),
  pollMs: (): number => milliseconds('pollSeconds', 30),
  holdWaitMs: (): number => milliseconds('hold.waitSeconds', 30),
};

export function onSettingChange(name: 'scan.exclude', listener: () => void): vscode.Disposable {
  return vscode.workspace.onDidChangeConfiguration((event) => {
    if (event.affectsConfiguration(`${SECTION}.${name}`)) listener();
  });
}
