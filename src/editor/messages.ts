import * as vscode from 'vscode';
import { hasCode, LockkeeperError, messageOf } from '../core/errors';
import { printable, withoutUrlPasswords } from '../core/support/safe-text';
import { inert } from './inert';

/** A button's title, and what it does. */
export type Actions = Readonly<Record<string, () => unknown>>;

type Show = (message: string, ...buttons: string[]) => Thenable<string | undefined>;

/** Every notification and modal goes through here, and is made inert on the way. */
export class Messages {
  constructor(private readonly log: vscode.LogOutputChannel) {}

  info(message: string, actions: Actions = {}): void {
    this.show(vscode.window.showInformationMessage, message, actions);
  }

  warn(message: string, actions: Actions = {}): void {
    this.log.warn(printable(message));
    this.show(vscode.window.showWarningMessage, message, { ...actions, ...this.showLog() });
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

  /** A few words in the status bar, for a success that needs no notification. */
  brief(message: string): void {
    vscode.window.setStatusBarMessage(inert(message, 100), 4000);
  }

  async confirm(question: string, lines: readonly string[], button: string): Promise<boolean> {
    const detail = lines.map((line) => inert(line)).join('\n');
    return (await vscode.window.showWarningMessage(inert(question), { modal: true, detail }, button)) === button;
  }

  private showLog(): Actions {
    return { [vscode.l10n.t('Show Log')]: () => this.log.show() };
  }

  /** Never awaited: a notification may stay unanswered for good. */
  private show(show: Show, message: string, actions: Actions): void {
    Promise.resolve(show(inert(message), ...Object.keys(actions)))
      .then((answer) => (answer === undefined ? undefined : actions[answer]?.()))
      .catch((error: unknown) => this.log.error(printable(withoutUrlPasswords(messageOf(error)))));
  }
}
