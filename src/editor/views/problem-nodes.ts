/** The rows of the Locks view for places that could not be read. */
import * as vscode from 'vscode';
import { displayUrl, lastSegment, originOf, tryParse, unescapeUrl } from '../../core/doors/locations';
import { concernsServer, type WatchProblem } from '../../core/doors/monitor';
import { groupBy } from '../../core/doors/support';
import type { Model } from '../state/model';
import { paragraphs } from './appearance';
import { remedyFor } from './remedies';
import { buttonRow, item, lastSeenRows, MAX_EXPANDED, withServer, wrapped, type TreeNode } from './rows';

const { Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
const { l10n } = vscode;

export function problemNodes({ problems, systems }: Model): TreeNode[] {
  return [...groupBy(problems, faultOf).values()].map((group, index) => {
    const places = new Set(group.map(({ location }) => systems.ownerOf(location)));
    return problemNode(group[0], systems.ownerOf(group[0].location), places.size - 1, index < MAX_EXPANDED);
  });
}

/** A server that is down makes a problem of each of its branches, and they are one thing to put right. */
function faultOf(problem: WatchProblem): string {
  const location = concernsServer(problem) ? tryParse(problem.location) : undefined;
  return location?.host ? `${originOf(location)} ${problem.code}` : `${problem.location} ${problem.message}`;
}

/** A whole path, a fingerprint or a library's words would leave no room for what to do. The tooltip has them. */
function shortCause({ location, code, message }: WatchProblem, owner: string): string {
  const inside = unescapeUrl(location.slice(owner.length + 1));
  const cause = message.replaceAll(displayUrl(location), () => inside || lastSegment(location));
  return code === 'host-key' ? cause.replace(/ \([^()]*SHA256:[^()]*\)/, '') : cause;
}

/** One row stands for all the places that one fault of a server keeps unread. */
function problemNode(problem: WatchProblem, owner: string, others: number, expanded: boolean): TreeNode {
  const { location, code, message, lastSeen } = problem;
  const { status, actions, contextValue, icon: iconPath } = remedyFor(problem);
  const tooltip = (): vscode.MarkdownString =>
    paragraphs(l10n.t('{0} could not be read, and may hold locks.', displayUrl(location)), message);
  const buttons = actions.map(({ title, icon: symbol, command, argument = location }) =>
    buttonRow(title, symbol, command, argument),
  );
  const place = lastSegment(owner);
  const name = others > 0 ? l10n.t('{0} and {1} more', place, others) : place;
  return {
    problem,
    tooltip,
    item: () =>
      item(name, {
        id: `problem ${location} ${code} ${message}`,
        description: withServer(status, location),
        iconPath,
        collapsibleState: expanded ? Expanded : Collapsed,
        contextValue,
      }),
    children: () =>
      [...wrapped(shortCause(problem, owner), 8), ...lastSeenRows(lastSeen), ...buttons].map((row) => ({
        problem,
        tooltip,
        item: () => row,
      })),
  };
}
