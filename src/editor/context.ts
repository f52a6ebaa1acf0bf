import * as vscode from 'vscode';
import { Lockkeeper } from '../core/lockkeeper';
import { Monitor } from '../core/monitor/monitor';
import { CredentialFiles } from './credentials/files';
import { EditorStores } from './credentials/stores';
import { LockFollower } from './follower';
import { Holds } from './holds';
import { Consent } from './locations/consent';
import { Reports } from './maintenance/reports';
import { Messages } from './messages';
import { Model } from './model';
import { EditorPrompter } from './prompter';
import { settings } from './settings';
import { WorkspaceWatchers } from './workspace-watchers';

/** What views and commands are built from. There is one for each window. */
export interface Context {
  readonly extension: vscode.ExtensionContext;
  readonly log: vscode.LogOutputChannel;
  readonly messages: Messages;
  readonly prompter: EditorPrompter;
  readonly consent: Consent;
  readonly keeper: Lockkeeper;
  readonly stores: EditorStores;
  readonly credentialFiles: CredentialFiles;
  readonly monitor: Monitor;
  readonly follower: LockFollower;
  readonly holds: Holds;
  readonly model: Model;
  readonly reports: Reports;
  /** Disposes of a resource when the extension ends. */
  readonly own: <T extends vscode.Disposable>(resource: T) => T;
}

export function createContext(extension: vscode.ExtensionContext): Context {
  const own: Context['own'] = (resource) => {
    extension.subscriptions.push(resource);
    return resource;
  };
  // Not owned: VS Code disposes of subscriptions while `deactivate` still runs, and a closed channel throws.
  const log = vscode.window.createOutputChannel('Lockkeeper', { log: true });
  const messages = new Messages(log);
  const prompter = new EditorPrompter(messages);
  const consent = new Consent(extension.globalState, prompter);
  const keeper = new Lockkeeper({
    logger: log,
    prompter,
    credentialPaths: settings.credentialPaths,
    network: settings.network,
  });
  const stores = own(new EditorStores(keeper, extension.secrets, messages));
  const credentialFiles = own(new CredentialFiles(keeper));
  const monitor = own(
    new Monitor(keeper, {
      logger: log,
      watchers: own(new WorkspaceWatchers(log)),
      exclude: settings.exclude,
      mayContact: consent.mayContact,
      pollMs: settings.pollMs,
    }),
  );
  const follower = own(new LockFollower(keeper, monitor, consent));
  const holds = new Holds(keeper, follower, messages);
  const model = own(new Model(monitor, holds, consent, keeper.maintenance));
  const reports = own(new Reports());
  return {
    extension,
    log,
    messages,
    prompter,
    consent,
    keeper,
    stores,
    credentialFiles,
    monitor,
    follower,
    holds,
    model,
    reports,
    own,
  };
}
