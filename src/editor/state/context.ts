import type * as vscode from 'vscode';
import type { Monitor, Watchers } from '../../core/doors/monitor';
import type { Lockkeeper } from '../../core/lockkeeper';
import type { Messages } from '../ui/messages';
import type { EditorPrompter } from '../ui/prompter';
import type { Consent } from './consent';
import type { CredentialFiles } from './credential-files';
import type { EditorStores } from './credential-stores';
import type { LockFollower } from './follower';
import type { Holds } from './holds';
import type { LoginPages } from './login-pages';
import type { Model } from './model';
import type { Remotes } from './remotes';
import type { Reports } from './reports';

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
  /** Gives a watched folder of a repository's own files, whenever anything in it changes. */
  readonly onDidStir: (listener: (folder: string) => void) => vscode.Disposable;
  readonly watchers: Watchers;
  readonly monitor: Monitor;
  readonly follower: LockFollower;
  readonly holds: Holds;
  readonly model: Model;
  readonly reports: Reports;
  readonly remotes: Remotes;
  readonly loginPages: LoginPages;
  /** Disposes of a resource when the extension ends. */
  readonly own: <T extends vscode.Disposable>(resource: T) => T;
}
