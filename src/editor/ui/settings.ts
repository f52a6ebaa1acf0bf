/** The only file that reads settings. Their defaults are in package.json. */
import { homedir } from 'node:os';
import { dirname, resolve } from 'node:path';
import * as vscode from 'vscode';
import type { CredentialPaths } from '../../core/doors/credentials';
import type { NetworkSettings } from '../../core/doors/locations';

const SECTION = 'lockkeeper';

function read(name: string): unknown {
  return vscode.workspace.getConfiguration(SECTION).get(name);
}

/** settings.json is edited by hand, so a value need not have its declared type. */
function strings(value: unknown): string[] {
  return Array.isArray(value) ? value.filter((item): item is string => typeof item === 'string') : [];
}

function milliseconds(name: string, fallbackSeconds: number): number {
  const value = read(name);
  return 1000 * (typeof value === 'number' ? Math.min(Math.max(value, 1), 86_400) : fallbackSeconds);
}

/** From user or machine settings. A workspace has no say. */
function personal(name: string, section = SECTION): unknown {
  return vscode.workspace.getConfiguration(section).inspect(name)?.globalValue;
}

function text(value: unknown): string | undefined {
  return typeof value === 'string' && value.trim() !== '' ? value.trim() : undefined;
}

/** A relative path starts at the home folder, never in the workspace. */
function pathFrom(value: unknown): string | undefined {
  const path = text(value);
  return path && resolve(homedir(), path.replace(/^~(?=$|[\\/])/, '.'));
}

function proxySettings(): Partial<NetworkSettings> {
  // As in VS Code itself, "off" also sets aside the environment's proxy.
  if (personal('proxySupport', 'http') === 'off') return { noProxy: ['*'] };
  const noProxy = strings(personal('noProxy', 'http'));
  return {
    proxy: text(personal('proxy', 'http')),
    noProxy: noProxy.length > 0 ? noProxy : undefined,
    proxyAuthorization: text(personal('proxyAuthorization', 'http')),
    proxyStrictSsl: personal('proxyStrictSSL', 'http') !== false,
  };
}

function clientCertificates(): NetworkSettings['clientCertificates'] {
  const value = personal('clientCertificates');
  return (Array.isArray(value) ? value : []).flatMap((entry: Partial<Record<string, unknown>> | null) => {
    const [host, certificate] = [text(entry?.host), pathFrom(entry?.certificate)];
    return host && certificate ? { host, certificate, key: pathFrom(entry?.key) } : [];
  });
}

function network(): Partial<NetworkSettings> {
  const ssh = personal('ssh');
  return {
    timeoutMs: milliseconds('timeoutSeconds', 20),
    ssh: ssh === 'builtin' || ssh === 'openssh' ? ssh : 'auto',
    sshConfig: pathFrom(personal('sshConfig')),
    caFiles: strings(personal('caFiles')).flatMap((file) => pathFrom(file) ?? []),
    systemCertificates: personal('systemCertificates', 'http') !== false,
    clientCertificates: clientCertificates(),
    ...proxySettings(),
  };
}

/** `lockkeeper.locations` at one level of settings. */
export interface LocationList {
  readonly texts: readonly string[];
  readonly personal: boolean;
  /** Where a relative path starts. */
  readonly base: string;
  write(texts: readonly string[]): Thenable<void>;
}

/** The person's list, then those of a trusted workspace. They add up: a workspace cannot hide the person's. */
export function locationLists(): LocationList[] {
  const { Global, Workspace, WorkspaceFolder } = vscode.ConfigurationTarget;
  const fields = {
    [Global]: 'globalValue',
    [Workspace]: 'workspaceValue',
    [WorkspaceFolder]: 'workspaceFolderValue',
  } as const;
  const listAt = (target: vscode.ConfigurationTarget, base: string, folder?: vscode.Uri): LocationList => {
    const configuration = vscode.workspace.getConfiguration(SECTION, folder ?? null);
    return {
      texts: strings(configuration.inspect('locations')?.[fields[target]]),
      personal: target === Global,
      base,
      write: (texts) => configuration.update('locations', texts.length > 0 ? texts : undefined, target),
    };
  };
  const { isTrusted, workspaceFile, workspaceFolders = [] } = vscode.workspace;
  const own = listAt(Global, homedir());
  if (!isTrusted) return [own];
  const folders = workspaceFolders.map(({ uri }) => listAt(WorkspaceFolder, uri.fsPath, uri));
  if (!workspaceFile) return [own, ...folders];
  return [
    own,
    listAt(Workspace, workspaceFile.scheme === 'file' ? dirname(workspaceFile.fsPath) : homedir()),
    ...folders,
  ];
}

export const settings = {
  network,
  gitPaths: (): string[] => strings([personal('path', 'git')].flat()),
  exclude: (): string[] => strings(read('scan.exclude')),
  pollMs: (): number => milliseconds('pollSeconds', 30),
  notifyWhenBlocked: (): boolean => read('notifyWhenBlocked') !== false,
  filePollMs: (): number => (read('files.pollSeconds') === 0 ? 0 : milliseconds('files.pollSeconds', 120)),
  warnOnEdit: (): boolean => read('files.warnOnEdit') !== false,
  holdWaitMs: (): number => milliseconds('hold.waitSeconds', 30),
  credentialPaths: (): CredentialPaths => ({
    authenticationConf: pathFrom(personal('authenticationConf')),
    netrc: pathFrom(personal('netrc')),
  }),
};

export function onNetworkSettingChange(listener: () => void): vscode.Disposable {
  const sections = [
    'http',
    'git.path',
    ...['timeoutSeconds', 'ssh', 'sshConfig', 'caFiles', 'clientCertificates'].map((name) => `${SECTION}.${name}`),
  ];
  return vscode.workspace.onDidChangeConfiguration((event) => {
    if (sections.some((section) => event.affectsConfiguration(section))) listener();
  });
}

type SettingName = 'scan.exclude' | 'locations' | 'pollSeconds' | 'files.pollSeconds' | keyof CredentialPaths;

export function onSettingChange(name: SettingName, listener: () => void): vscode.Disposable {
  return vscode.workspace.onDidChangeConfiguration((event) => {
    if (event.affectsConfiguration(`${SECTION}.${name}`)) listener();
  });
}
