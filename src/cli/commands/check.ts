import type { CheckReport } from '../../core/bazaar/maintenance/report';
import { formatBytes, plural } from '../../core/support/format';
import { displayUrl } from '../../core/transport/location';
import { oneLocation } from '../arguments';
import { exitStatus, type Command } from '../command';
import { print, printJson } from '../output';

export const checkCommand: Command = {
  name: 'check',
  synopsis: '[--json] LOCATION',
  summary: 'Look for damage and leftovers in a Bazaar repository. It only reads.',
  options: { json: { help: 'Print one JSON document, on failure too' } },
  emptyDocument: { ok: false, packs: null, revisions: null, findings: [] },

  async run(args, { keeper, prompter }) {
    const report = await keeper.maintenance.check(oneLocation(args.operands), { interactive: prompter !== undefined });
    if (args.has('json')) printJson(report);
    else print(describeReport(report));
    return report.ok ? exitStatus.done : exitStatus.failed;
  },
};

export function describeReport({ repository, ok, checked, packs, revisions, bytes, findings }: CheckReport): string[] {
  const verdict = checked ? (ok ? 'No damage found in' : 'Damage found in') : 'Nothing is known of';
  const counts = [
    packs !== null && plural(packs, 'pack'),
    revisions !== null && plural(revisions, 'revision'),
    bytes !== null && formatBytes(bytes),
  ].filter(Boolean);
  const labels = { error: 'Damage: ', warning: 'Note:   ', info: '' };
  return [
    `${verdict} ${displayUrl(repository)}${counts.length > 0 ? ` (${counts.join(', ')})` : ''}.`,
    ...findings.map(({ severity, message }) => `  ${labels[severity]}${message}`),
  ];
}
