import * as vscode from 'vscode';
import type { Problem } from '../../core/doors/locks';
import { needsSignIn } from '../state/model';
import { icon } from './appearance';
import { contextValue, type RowTag } from '../ui/context-values';

const { l10n } = vscode;

interface Action {
  readonly title: string;
  readonly icon: string;
  readonly command: string;
  /** The default is the place. */
  readonly argument?: unknown;
}

/** How a place that could not be read is shown, and what to do about it. */
interface Remedy {
  readonly status: string;
  readonly icon: vscode.ThemeIcon;
  readonly contextValue: string;
  readonly actions: readonly Action[];
}

export function remedyFor(problem: Problem): Remedy {
  const retry = { title: l10n.t('Retry'), icon: 'refresh', command: 'lockkeeper.retry' };
  const remedy = (status: string, symbol: string, action = retry, ...tags: RowTag<'problem'>[]): Remedy => ({
    status,
    icon: icon(symbol, 'list.warningForeground'),
    actions: [action],
    contextValue: contextValue('problem', ...tags),
  });

  if (needsSignIn(problem)) {
    const status = problem.code === 'sign-in-required' ? l10n.t('Sign in') : l10n.t('Sign in again');
    return remedy(status, 'key', { title: l10n.t('Sign in'), icon: 'sign-in', command: 'lockkeeper.signIn' }, 'signIn');
  }
  switch (problem.code) {
    case 'consent-required': {
      const allow = { title: l10n.t('Allow…'), icon: 'check', command: 'lockkeeper.allowHost' };
      if (vscode.workspace.isTrusted) return remedy(l10n.t('not contacted'), 'shield', allow, 'consent');
      const trust = {
        title: l10n.t('Manage Workspace Trust'),
        icon: 'workspace-trusted',
        command: 'workbench.trust.manage',
      };
      return remedy(l10n.t('Restricted Mode'), 'shield', trust, 'restricted');
    }
    case 'host-key':
      return remedy(l10n.t('host key not trusted'), 'unverified', {
        ...retry,
        icon: 'key',
        title: l10n.t('Check Host Key…'),
      });
    case 'certificate': {
      const settings = {
        title: l10n.t('Open Certificate Setting'),
        icon: 'gear',
        // A remote window lists a machine's settings only on its Remote tab.
        command: `workbench.action.${vscode.env.remoteName === undefined ? 'openSettings' : 'openRemoteSettings'}`,
        argument: { query: 'lockkeeper.caFiles' },
      };
      return { ...remedy(l10n.t('certificate not trusted'), 'unverified'), actions: [settings, retry] };
    }
    case 'not-installed':
      return remedy(l10n.t('program not installed'), 'warning');
    case 'cancelled':
      return remedy(l10n.t('scan cancelled'), 'stop-circle');
    case 'timeout':
    case 'unreachable':
    case 'connection-lost':
      return remedy(l10n.t('no answer'), 'debug-disconnect');
    default:
      return remedy(l10n.t('could not be read'), 'warning');
  }
}
