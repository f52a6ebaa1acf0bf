/** The Locations view: one row for each added location, then one for each that a click would add. */
import * as vscode from 'vscode';
import { displayUrl, isWithin, lastSegment, overlap } from '../../core/doors/locations';
import type { Snapshot } from '../../core/doors/monitor';
import type { Context } from '../state/context';
import { watchedLocations, type Watched } from '../state/watched';
import { onSettingChange } from '../ui/settings';
import { lockCount } from '../ui/wording';
import { icon, paragraphs } from '../views/appearance';
import { remedyFor } from '../views/remedies';
import { item, withServer } from '../views/rows';
import { suggestionsOf, type Suggested } from './suggestions';
import { contextValue } from '../ui/context-values';
import { setContext } from '../ui/set-context';

const { l10n } = vscode;

/** The palette's Watch Push or Parent Location has them all. */
const MAX_SUGGESTED = 50;

/** Commands find their target in `location`. */
interface Row {
  readonly location: string;
  readonly item: vscode.TreeItem;
}

function row(location: string, status: string, properties: Partial<vscode.TreeItem>): Row {
  const description = withServer(status, location);
  return { location, item: item(lastSegment(location), { description, id: location, ...properties }) };
}

function watchedRow({ name, location, personal }: Watched, { locks, problems, sites, scanning }: Snapshot): Row {
  const here = sites.filter(({ url, direct }) => direct && overlap(url, name));
  const places = new Set([name, ...here.flatMap(({ url, repository }) => [url, repository])]);
  const count = locks.filter(({ root }) => isWithin(root, name) || places.has(root)).length;
  const problem = problems.find((each) => isWithin(each.location, name) || places.has(each.location));
  const remedy = problem && remedyFor(problem);
  const action = remedy?.actions[0];
  // Its repositories may go by other URLs than the one that the setting has.
  const free = here.length > 0 || locks.length === 0 ? l10n.t('no locks') : l10n.t('see the Locks view');
  const quiet = scanning ? l10n.t('reading…') : free;
  const notes = [
    problem?.message,
    personal ? undefined : l10n.t("It comes from this workspace's settings."),
    location?.scheme.startsWith('http')
      ? l10n.t('HTTP cannot list folders, so add each branch below it by its own URL.')
      : undefined,
  ];
  return row(name, remedy?.status ?? (count > 0 ? lockCount(count) : quiet), {
    iconPath: remedy?.icon ?? icon(location?.host ? 'server' : 'folder'),
    tooltip: paragraphs(displayUrl(name), ...notes.filter((note) => note !== undefined)),
    command: action && {
      command: action.command,
      title: action.title,
      arguments: [action.argument ?? problem?.location],
    },
    contextValue: contextValue('location'),
  });
}

function suggestedRow({ url, relation, branch }: Suggested): Row {
  const role = relation === 'push' ? l10n.t('push location') : l10n.t('parent location');
  return row(url, role, {
    iconPath: icon('add'),
    tooltip: paragraphs(displayUrl(url), l10n.t('The {0} of {1}. Click to watch it.', role, displayUrl(branch))),
    command: { command: 'lockkeeper.watchLocation', title: l10n.t('Watch'), arguments: [url] },
    contextValue: contextValue('suggestion'),
  });
}

export function createLocationsView({ consent, monitor, own }: Context): void {
  const changed = own(new vscode.EventEmitter<void>());
  let rows: Row[] = [];
  let drawn = '[]';

  function update(): void {
    const watched = watchedLocations();
    const next = [
      ...watched.map((each) => watchedRow(each, monitor.snapshot)),
      ...suggestionsOf(monitor.snapshot, watched).slice(0, MAX_SUGGESTED).map(suggestedRow),
    ];
    const signature = JSON.stringify(
      next.map(({ item }) => [item.id, item.description, (item.tooltip as vscode.MarkdownString).value]),
    );
    if (signature === drawn) return;
    [rows, drawn] = [next, signature];
    void setContext({
      hasLocations: rows.length > 0,
      hasWatched: watched.length > 0,
      hasSuggestions: rows.length > watched.length,
    });
    changed.fire();
  }

  own(
    vscode.window.registerTreeDataProvider<Row>('lockkeeper.locations', {
      onDidChangeTreeData: changed.event,
      getChildren: (parent) => (parent ? [] : rows),
      getTreeItem: ({ item }) => item,
    }),
  );
  own(monitor.onDidChange(update));
  own(consent.onDidChange(update));
  own(onSettingChange('locations', update));
  update();
}
