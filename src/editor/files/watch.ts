/** Tells the model which work trees there are, and when its knowledge may be out of date. */
import { dirname, join } from 'node:path';
import * as vscode from 'vscode';
import { displayUrl } from '../../core/doors/locations';
import type { Problem } from '../../core/doors/locks';
import { workspaceFolders } from '../blocked/folders';
import { treesOf } from '../blocked/relevance';
import type { Context } from '../state/context';
import { needsSignIn } from '../state/model';
import { onNetworkSettingChange, onSettingChange } from '../ui/settings';
import { innermost, isInside, translate } from './aliases';
import { exists } from './disk';
import type { FilesModel } from './model';

/** A branch can have another remote. git-lfs writes its cache whenever it locks or unlocks, whoever runs it. */
const TELLING_FILES = '{**/.gitattributes,**/.lfsconfig,**/.git/config,**/.git/HEAD,**/.git/lfs/lockcache.db}';
/** A workspace may have thousands of repositories below it. Git is run only in those that have one of these. */
const SIGNS = ['.gitattributes', '.lfsconfig', '.git/lfs', '.git/info/attributes'];
const SETTLE_MS = 300;

export function watchRepositories(context: Context, model: FilesModel): void {
  const { consent, credentialFiles, messages, monitor, own, stores } = context;
  let places = new Set<string>();
  let sites: unknown;
  let turn: Promise<unknown> = Promise.resolve();
  const waiting = new Set<string>();
  let timer: NodeJS.Timeout | undefined;

  /** One thing at a time. Nobody asked, so a failure only goes to the log. */
  function inTurn(work: () => Promise<unknown>): void {
    turn = turn.then(work).catch((error: unknown) => messages.logFailure('Looking for file locks', error));
  }

  const holdsFolder = (place: string): boolean => model.aliases.some(({ real }) => isInside(real, place));

  async function discover(place: string): Promise<void> {
    const signs = holdsFolder(place) ? [true] : await Promise.all(SIGNS.map((name) => exists(join(place, name))));
    if (signs.includes(true) && places.has(place)) await model.find(place);
  }

  async function updatePlaces(): Promise<void> {
    const folders = await workspaceFolders();
    model.aliases = folders.map(({ uri, url }) => ({ given: uri.fsPath, real: displayUrl(url) }));
    const urls = folders.map(({ url }) => url);
    const gits = monitor.snapshot.sites.filter(({ system }) => system === 'git');
    const before = places;
    places = new Set(treesOf(gits, urls).map(({ url }) => displayUrl(url)));
    model.keepOnly(({ root }) => places.has(root) || !before.has(root));
    for (const place of places) if (!before.has(place)) inTurn(() => discover(place));
  }

  function followMonitor(): void {
    if (sites === monitor.snapshot.sites) return;
    sites = monitor.snapshot.sites;
    inTurn(updatePlaces);
  }

  /** Reads the configuration again, once a checkout has stopped writing. */
  function review(path: string): void {
    const place = innermost(places, (each) => each, path);
    if (place === undefined) return;
    waiting.add(place);
    clearTimeout(timer);
    timer = setTimeout(() => {
      for (const each of waiting) inTurn(() => model.find(each));
      waiting.clear();
    }, SETTLE_MS);
  }

  function onFile(uri: vscode.Uri): void {
    if (uri.path.endsWith('/lockcache.db')) model.placeOf(uri)?.repository.hint();
    review(dirname(translate(model.aliases, uri.fsPath, 'real')));
  }

  /** The editor's watcher is deaf to a git directory that lies outside the workspace. */
  function onCommandEnd({ execution: { commandLine, cwd } }: vscode.TerminalShellExecutionEndEvent): void {
    if (!cwd || !/\blfs\s+(un)?lock\b/.test(commandLine.value)) return;
    model.placeOf(vscode.Uri.file(cwd.fsPath))?.repository.hint();
    review(translate(model.aliases, cwd.fsPath, 'real'));
  }

  function onWindowState({ focused }: vscode.WindowState): void {
    model.replan();
    const isHeard = (root: string): boolean => model.aliases.some(({ real }) => isInside(root, real));
    for (const { root } of focused ? model.shown : []) if (!isHeard(root)) review(root);
  }

  /** For what the person has just changed. It never prompts, so what is still wrong only stays in its row. */
  const retrying = (mayBeMended: (problem: Problem) => boolean) => (): void => {
    for (const repository of model.shown) {
      const { problem, reading } = repository.standing;
      if (problem && !reading && mayBeMended(problem)) void repository.readQuietly();
    }
  };

  const watcher = own(vscode.workspace.createFileSystemWatcher(TELLING_FILES));
  for (const event of [watcher.onDidCreate, watcher.onDidChange, watcher.onDidDelete]) own(event(onFile));
  own(monitor.onDidChange(followMonitor));
  own(vscode.workspace.onDidChangeWorkspaceFolders(() => inTurn(updatePlaces)));
  own(vscode.window.onDidEndTerminalShellExecution(onCommandEnd));
  own(vscode.window.onDidChangeWindowState(onWindowState));
  own(onSettingChange('files.pollSeconds', () => model.replan()));
  own(consent.onDidChange(retrying(({ code }) => code === 'consent-required')));
  own(stores.onDidChange(retrying(needsSignIn)));
  own(credentialFiles.onDidChange(retrying(needsSignIn)));
  own(onNetworkSettingChange(retrying((problem) => !needsSignIn(problem))));
  own({ dispose: () => clearTimeout(timer) });
  followMonitor();
  model.ready = turn.then(() => turn);
}
