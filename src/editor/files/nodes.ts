/** The rows of the Locked Files view: owners, and their files. Children are made only when a row is opened. */
import { basename, posix } from 'node:path';
import * as vscode from 'vscode';
import { exists, type FileLock, type WatchedRepository } from '../../core/doors/file-locks';
import type { Problem } from '../../core/doors/locks';
import { groupBy } from '../../core/doors/support';
import { inert } from '../ui/inert';
import { capitalised } from '../ui/wording';
import { icon, paragraphs } from '../views/appearance';
import { remedyFor } from '../views/remedies';
import { item, wrapped } from '../views/rows';
import { PAGE_ROWS, pagesOf, sortedBy } from './pages';
import {
  ageText,
  caveats,
  commentText,
  fileCount,
  heardText,
  heldText,
  holderText,
  lossText,
  ownerText,
  pathText,
} from './wording';
import { contextValue, type RowTag } from '../ui/context-values';

const { l10n } = vscode;
const { Collapsed, Expanded } = vscode.TreeItemCollapsibleState;

/** Each open row costs a round trip to the window. */
const MAX_OPEN_OWNERS = 20;
/** A longer name would hide the age. The row above has it whole. */
const OWNER_WIDTH = 12;

/** A command that is run on a row acts on its `locks`. */
export class FileNode {
  constructor(
    readonly repository: WatchedRepository,
    readonly locks: readonly FileLock[],
    readonly item: () => vscode.TreeItem | Promise<vscode.TreeItem>,
    readonly children: () => FileNode[] = () => [],
    readonly tooltip?: () => vscode.MarkdownString,
  ) {}
}

function whose([first]: readonly FileLock[]): RowTag<'file'> {
  if (first?.mine === null) return 'unsure';
  return first?.mine ? 'mine' : 'theirs';
}

const spoken = (...parts: (string | undefined)[]): vscode.AccessibilityInformation => ({
  label: inert(parts.filter(Boolean).join(', ')),
});

function fileNode(repository: WatchedRepository, lock: FileLock): FileNode {
  const file = repository.tree.fileOf(lock.path);
  const isOld = repository.problem !== undefined;

  async function draw(): Promise<vscode.TreeItem> {
    const isHere = file !== undefined && (await exists(file));
    const absence = file === undefined ? l10n.t('not in this work tree') : l10n.t('not on disk');
    const notes = [isHere ? undefined : absence, isOld ? l10n.t('old') : undefined];
    // A path that leads elsewhere is shown whole, so that it cannot pass for a file here.
    const { base, dir } = file === undefined ? { base: lock.path, dir: '' } : posix.parse(lock.path);
    const colour = lock.mine ? 'charts.green' : 'list.warningForeground';
    return item(base, {
      id: JSON.stringify([repository.root, lock.id, lock.path]),
      description: inert(
        [
          inert(lock.elsewhere ? l10n.t('you') : holderText(lock), OWNER_WIDTH),
          ageText(lock),
          ...notes,
          ...commentText(lock, 80),
          dir,
        ]
          .filter(Boolean)
          .join(' · '),
        300,
      ),
      iconPath: icon(lock.mine ? 'key' : 'lock', isOld ? 'disabledForeground' : colour),
      contextValue: contextValue('file', whose([lock])),
      accessibilityInformation: spoken(
        pathText(lock.path),
        l10n.t('locked by {0}', heldText(lock)),
        ...notes,
        ...commentText(lock),
      ),
      command: isHere ? { command: 'lockkeeper.openLockedFile', title: l10n.t('Open'), arguments: [node] } : undefined,
    });
  }

  const tooltip = (): vscode.MarkdownString =>
    paragraphs(
      lock.path,
      l10n.t('Locked by {0}.', heldText(lock)),
      ...commentText(lock, 1000),
      ...(lock.since === null ? [] : [l10n.t('Since {0}.', new Date(lock.since).toLocaleString())]),
      l10n.t('Lock id: {0}', pathText(lock.id)),
      ...caveats(repository),
    );
  const node: FileNode = new FileNode(repository, [lock], draw, undefined, tooltip);
  return node;
}

interface Level<T> {
  readonly repository: WatchedRepository;
  readonly nameOf: (member: T) => string;
  readonly nodeOf: (member: T) => FileNode;
  readonly locksOf: (members: readonly T[]) => readonly FileLock[];
}

/** The rows of a sorted list, or of its pages where it is long. */
function paged<T>(id: string, members: readonly T[], level: Level<T>): FileNode[] {
  if (members.length <= PAGE_ROWS) return members.map(level.nodeOf);
  return pagesOf(members).map((page, index) => {
    const [first = '', last = ''] = [...page.slice(0, 1), ...page.slice(-1)].map(level.nameOf);
    const locks = level.locksOf(page);
    const draw = (): vscode.TreeItem =>
      item(`${pathText(first)} …`, {
        id: `${id} ${index}`,
        description: locks.length > 0 ? fileCount(locks.length) : undefined,
        collapsibleState: Collapsed,
        contextValue: contextValue('files', whose(locks)),
        accessibilityInformation: spoken(l10n.t('{0} to {1}', first, last), fileCount(locks.length)),
      });
    return new FileNode(level.repository, locks, draw, () => paged(`${id} ${index}`, page, level));
  });
}

type Owner = readonly [key: string, locks: readonly FileLock[]];

function ownerName([, [lock]]: Owner): string {
  if (lock?.elsewhere) return l10n.t('Mine, in another work tree');
  return lock && !lock.mine ? ownerText(lock) : l10n.t('Mine');
}

function ownerNode(repository: WatchedRepository, owner: Owner, isOpen: boolean): FileNode {
  const [key, locks] = owner;
  const id = JSON.stringify([repository.root, key]);
  const draw = (): vscode.TreeItem =>
    item(ownerName(owner), {
      id,
      description: fileCount(locks.length),
      iconPath: icon(key === '' ? 'account' : 'person'),
      collapsibleState: isOpen ? Expanded : Collapsed,
      contextValue: contextValue('files', whose(locks)),
      accessibilityInformation: spoken(ownerName(owner), l10n.t('{0} locked', fileCount(locks.length))),
    });
  const nameOf = ({ path }: FileLock): string => path;
  const nodeOf = (lock: FileLock): FileNode => fileNode(repository, lock);
  return new FileNode(repository, locks, draw, () =>
    paged(id, sortedBy(locks, nameOf), { repository, nameOf, nodeOf, locksOf: (page) => page }),
  );
}

function ownerNodes(repository: WatchedRepository, locks: readonly FileLock[]): FileNode[] {
  const owners = groupBy(locks, ({ mine, owner }) => (mine ? '' : `:${owner ?? ''}`));
  const areFew = locks.length <= PAGE_ROWS && owners.size <= MAX_OPEN_OWNERS;
  return paged<Owner>(
    `owners ${repository.root}`,
    sortedBy(owners, ([key]) => key),
    {
      repository,
      nameOf: ownerName,
      nodeOf: (owner) => ownerNode(repository, owner, areFew || owner[0] === ''),
      locksOf: (page) => page.flatMap(([, each]) => each),
    },
  );
}

/** The person's locks that were broken or stolen. These rows stand for no lock, so no command acts on them. */
function lostNodes(repository: WatchedRepository): FileNode[] {
  const listed = repository.heard?.listed;
  if (!listed?.lost?.length) return [];
  const { lost } = listed;
  const id = `lost ${repository.root}`;
  const nameOf = ({ path }: FileLock): string => path;
  function nodeOf({ path }: FileLock): FileNode {
    const fate = lossText(listed?.lockOn(path));
    const draw = (): vscode.TreeItem =>
      item(pathText(path), { description: inert(fate), accessibilityInformation: spoken(pathText(path), fate) });
    return new FileNode(repository, [], draw);
  }
  const draw = (): vscode.TreeItem =>
    item(l10n.t('No longer mine'), {
      id,
      description: fileCount(lost.length),
      iconPath: icon('warning', 'list.warningForeground'),
      collapsibleState: Expanded,
    });
  const rows = (): FileNode[] => paged(id, sortedBy(lost, nameOf), { repository, nameOf, nodeOf, locksOf: () => [] });
  return [new FileNode(repository, [], draw, rows)];
}

function problemNode(repository: WatchedRepository, problem: Problem): FileNode {
  const { status, actions, icon: iconPath } = remedyFor(problem);
  const label = problem.code === 'unsupported' ? l10n.t('No file locking') : capitalised(status);
  const tooltip = (): vscode.MarkdownString => paragraphs(problem.message);
  // A read that may ask is the remedy for a login, a host and its key alike.
  const buttons = actions.map(({ title, icon: symbol, command, argument }) =>
    item(title, {
      iconPath: icon(symbol, 'textLink.foreground'),
      command: command.startsWith('lockkeeper.')
        ? { command: 'lockkeeper.refreshFileLocks', title, arguments: [repository.root] }
        : { command, title, arguments: [argument] },
    }),
  );
  const draw = (): vscode.TreeItem =>
    item(label, {
      id: `problem ${repository.root} ${problem.code}`,
      iconPath,
      collapsibleState: Expanded,
      contextValue: contextValue('problem'),
      accessibilityInformation: spoken(label, problem.message),
    });
  const rows = (): FileNode[] =>
    [...buttons, ...wrapped(problem.message, 6)].map(
      (row) => new FileNode(repository, [], () => row, undefined, tooltip),
    );
  return new FileNode(repository, [], draw, rows, tooltip);
}

/** "No files are locked" is said only of a server that has just said so. */
export function contentsOf(repository: WatchedRepository): FileNode[] {
  const { problem } = repository;
  const locks = repository.heard?.listed.locks;
  const owners = [...lostNodes(repository), ...ownerNodes(repository, locks ?? [])];
  if (problem) return [problemNode(repository, problem), ...owners];
  if (locks?.length !== 0) return owners;
  return [
    ...owners,
    new FileNode(repository, [], () => item(l10n.t('No files are locked'), { iconPath: icon('unlock') })),
  ];
}

export function repositoryNode(repository: WatchedRepository): FileNode {
  const name = basename(repository.root);
  const draw = (): vscode.TreeItem =>
    item(name, {
      id: `repository ${repository.root}`,
      description: heardText(repository),
      iconPath: icon('repo'),
      collapsibleState: Expanded,
      contextValue: contextValue('repository'),
      accessibilityInformation: spoken(name, heardText(repository)),
    });
  const tooltip = (): vscode.MarkdownString =>
    paragraphs(repository.root, ...repository.tree.servers.map(({ url }) => url), heardText(repository));
  return new FileNode(repository, [], draw, () => contentsOf(repository), tooltip);
}
