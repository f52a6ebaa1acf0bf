import * as vscode from 'vscode';
import { hasCode, LockkeeperError, messageOf, printable, withoutUrlPasswords } from '../../core/doors/support';
import { inert } from './inert';

/** A button's title, and what it does. A failure of that is shown. */
export type Actions = Readonly<Record<string, () => unknown>>;

type Show = (message: string, ...buttons: string[]) => Thenable<string | undefined>;

/** A modal does not scroll on every platform. */
const MAX_LISTED = 8;
/** With more, a notification cuts off the title of each. */
const MAX_BUTTONS = 3;

/** Every notification and modal goes through here, and is made inert on the way. */
export class Messages {
  constructor(private readonly log: vscode.LogOutputChannel) {}

  info(message: string, actions: Actions = {}): void {
    this.show(vscode.window.showInformationMessage, message, actions);
  }

  warn(message: string, actions: Actions = {}): void {
    this.log.warn(printable(message));
    const hasRoom = Object.keys(actions).length < MAX_BUTTONS;
    this.show(vscode.window.showWarningMessage, message, { ...actions, ...(hasRoom && this.showLog()) });
  }

  /** Shows a failure with its advice. A cancellation is the person's own doing, and is not shown. */
  failure(error: unknown): void {
    if (hasCode(error, 'cancelled')) return;
    const cause = withoutUrlPasswords(messageOf(error));
    const expected = error instanceof LockkeeperError;
    const trace = !expected && error instanceof Error ? error.stack : undefined;
    this.log.error(printable(withoutUrlPasswords(trace ?? cause), 8000));
    const message = expected ? cause : vscode.l10n.t('Lockkeeper failed unexpectedly: {0}', cause);
    this.show(vscode.window.showErrorMessage, message, this.showLog());
  }

  /** For work that nobody asked for, whose failure is no reason to interrupt. */
  logFailure(work: string, error: unknown): void {
    this.log.warn(printable(`${work} failed: ${withoutUrlPasswords(messageOf(error))}`));
  }

  /** A few words in the status bar, for a success that needs no notification. */
  brief(message: string): void {
    vscode.window.setStatusBarMessage(inert(message, 100), 4000);
  }

  /**
   * Enter presses a modal's first button, and VS Code never puts Cancel there. So a refusal comes first, and a key that
   * was meant for the picker before it, or for a document, confirms nothing.
   */
  async confirm(
    question: string,
    lines: readonly string[],
    button: string,
    refusal = vscode.l10n.t('Not Now'),
    instead: Actions = {},
  ): Promise<boolean> {
    const options = { modal: true, detail: lines.map((line) => inert(line)).join('\n') };
    const answer = await vscode.window.showWarningMessage(
      inert(question),
      options,
      refusal,
      ...Object.keys(instead),
      button,
    );
    if (answer !== undefined) await instead[answer]?.();
    return answer === button;
  }

  /** A list for a modal. A long one is cut short there, and goes whole into the log. */
  bullets(heading: string, lines: readonly string[]): string[] {
    const shown = lines.slice(0, MAX_LISTED).map((line) => `• ${line}`);
    if (lines.length <= MAX_LISTED) return shown;
    for (const line of lines) this.log.info(printable(`${heading}: ${line}`));
    this.log.show(true);
    return [...shown, vscode.l10n.t('…and {0} more, listed in the log.', lines.length - MAX_LISTED)];
  }

  private showLog(): Actions {
    return { [vscode.l10n.t('Show Log')]: () => this.log.show() };
  }

  /** Never awaited: a notification may stay unanswered for good. */
  private show(show: Show, message: string, actions: Actions): void {
    Promise.resolve(show(inert(message), ...Object.keys(actions)))
      // Showing fails once the window closes. To show that failure would loop, and keep holds from being released.
      .catch(() => undefined)
      .then((answer) => (answer === undefined ? undefined : actions[answer]?.()))
      .catch((error: unknown) => this.failure(error));
  }
}
