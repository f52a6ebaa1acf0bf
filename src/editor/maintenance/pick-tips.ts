import { l10n, window } from 'vscode';
import { displayUrl } from '../../core/doors/locations';
import type { MaintenanceOptions, Plan } from '../../core/doors/maintenance';
import { inert } from '../ui/inert';

/** Asks where each branch goes on, of those that Repair will not move unasked. Escape leaves the rest as they are. */
export async function pickTips({ choices = [] }: Plan): Promise<MaintenanceOptions['tips']> {
  const tips: Record<string, string> = {};
  for (const { branch, candidates } of choices) {
    const items = [
      { label: l10n.t('Leave this branch as it is'), revision: undefined },
      ...candidates.map(({ revision, description }) => ({ label: inert(description), revision })),
    ];
    const title = inert(l10n.t('Where should {0} go on?', displayUrl(branch)));
    const picked = await window.showQuickPick(items, { title, ignoreFocusOut: true });
    if (!picked) break;
    if (picked.revision !== undefined) tips[branch] = picked.revision;
  }
  return Object.keys(tips).length > 0 ? tips : undefined;
}
