/** What commands share that work at a place for a while: consent, progress and cancellation. */
import * as vscode from 'vscode';
import { formatUrl, parseLocation, type Location } from '../../core/doors/locations';
import { hasCode } from '../../core/doors/support';
import type { Context } from '../state/context';
import { inert } from '../ui/inert';

interface Progress {
  readonly signal: AbortSignal;
  readonly onProgress: (stage: string) => void;
}

interface Work extends Progress {
  readonly interactive: true;
  readonly mayContact: (url: string) => boolean;
}

/** Without its password, and with the colocated branch that it names. */
export function branchUrlOf(location: Location): string {
  return formatUrl(location) + (location.branch === undefined ? '' : `,branch=${encodeURIComponent(location.branch)}`);
}

/** Gets consent for a place. The result is shown and logged, so its password travels apart. */
export async function admit({ consent, keeper }: Context, given: string): Promise<string> {
  const parsed = parseLocation(given);
  await consent.require(given);
  keeper.logins.noteUrl(parsed);
  return parsed.password === undefined ? given : branchUrlOf(parsed);
}

/** A notification with a Cancel button, for as long as the work lasts. */
export async function showProgress<T>(title: string, run: (progress: Progress) => Promise<T>): Promise<T> {
  const options = { title: inert(title), location: vscode.ProgressLocation.Notification, cancellable: true };
  return vscode.window.withProgress(options, (progress, token) => {
    const cancellation = new AbortController();
    token.onCancellationRequested(() => cancellation.abort());
    return run({ signal: cancellation.signal, onProgress: (stage) => progress.report({ message: inert(stage) }) });
  });
}

/** If the work stops at a host that has not been allowed, this asks for it and starts again. */
export async function withProgress<T>(context: Context, title: string, run: (work: Work) => Promise<T>): Promise<T> {
  const { consent } = context;
  let withheld: string | undefined;
  function mayContact(url: string): boolean {
    const allowed = consent.mayContact(url);
    if (!allowed) withheld = url;
    return allowed;
  }
  try {
    return await showProgress(title, (progress) => run({ ...progress, interactive: true, mayContact }));
  } catch (error) {
    if (withheld === undefined || !hasCode(error, 'consent-required')) throw context.holds.keepUnreleased(error);
    await consent.ask(withheld);
    return withProgress(context, title, run);
  }
}
