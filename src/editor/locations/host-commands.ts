import { l10n } from 'vscode';
import { withTarget, type CommandTable, type Target } from '../commands/command';
import type { Context } from '../state/context';
import { placeTarget } from '../views/targets';

const withheldPlace = placeTarget(
  ({ model }) => model.problems.filter(({ code }) => code === 'consent-required').map(({ location }) => location),
  l10n.t('Choose the place whose host to allow'),
  () => l10n.t('No host is waiting to be allowed.'),
);

const allowedHost: Target<string> = {
  candidates: ({ consent }, argument) =>
    consent.hosts.filter((host) => typeof argument !== 'string' || host === argument),
  describe: (host) => ({ label: host }),
  placeholder: l10n.t('Choose the host that repositories may no longer lead to'),
  none: () => l10n.t('No such host has been allowed.'),
};

async function revokeHost({ consent, messages }: Context, host: string): Promise<void> {
  await consent.revoke(host);
  messages.info(
    l10n.t('Repositories can no longer lead to {0}. Locations that you added there are still watched.', host),
  );
}

export const hostCommands: CommandTable = {
  allowHost: withTarget(withheldPlace, ({ consent }, url) => consent.ask(url)),
  revokeHost: withTarget(allowedHost, revokeHost),
};
