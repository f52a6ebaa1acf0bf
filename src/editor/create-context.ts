import * as vscode from 'vscode';
import { Monitor } from '../core/doors/monitor';
import { Lockkeeper } from '../core/lockkeeper';
import { Consent } from './state/consent';
import type { Context } from './state/context';
import { CredentialFiles } from './state/credential-files';
import { EditorStores, isTrustedRepository } from './state/credential-stores';
import { LockFollower } from './state/follower';
import { Holds } from './state/holds';
import { LoginPages } from './state/login-pages';
import { Model } from './state/model';
import { Obstacles } from './state/obstacles';
import { Remotes } from './state/remotes';
import { Reports } from './state/reports';
import { Messages } from './ui/messages';
import { EditorPrompter } from './ui/prompter';
import { settings } from './ui/settings';
import { WorkspaceWatchers } from './workspace-watchers';

const FOUND_DAMAGE = 'foundDamage';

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
    gitPaths: settings.gitPaths,
    isTrusted: isTrustedRepository,
    mayRun: () => vscode.workspace.isTrusted,
    network: settings.network,
  });
  const { damage } = keeper.maintenance;
  damage.restore(extension.workspaceState.get(FOUND_DAMAGE, []));
  own(damage.onDidChange((sightings) => void extension.workspaceState.update(FOUND_DAMAGE, sightings)));
  const stores = own(new EditorStores(keeper, extension.secrets, messages));
  const credentialFiles = own(new CredentialFiles(keeper));
  const watchers = own(new WorkspaceWatchers(log));
  const monitor = own(
    new Monitor(keeper, {
      logger: log,
      watchers,
      exclude: settings.exclude,
      mayContact: consent.mayContact,
      pollMs: settings.pollMs,
    }),
  );
  const follower = own(new LockFollower(keeper, monitor, consent));
  const holds = new Holds(keeper, follower, messages);
  const model = own(new Model(keeper.scanner, monitor, holds, consent, own(new Obstacles(keeper))));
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
    onDidStir: watchers.onDidStir,
    watchers,
    monitor,
    follower,
    holds,
    model,
    reports,
    remotes: own(new Remotes(keeper, monitor)),
    loginPages: own(new LoginPages()),
    own,
  };
}
