import * as vscode from 'vscode';
import {
  cancellable,
  messageOf,
  onCancel,
  oneAtATime,
  throwIfCancelled,
  type Prompter,
  type Question,
} from '../../core/doors/support';
import { inert } from './inert';
import type { Messages } from './messages';

/** Asks one thing at a time: a second input box would close the first, and take a password meant for another server. */
export class EditorPrompter implements Prompter {
  /** Keeps other questions waiting until a dialogue of several steps has ended. */
  readonly inTurn = oneAtATime();

  constructor(private readonly messages: Messages) {}

  ask({ message, secret }: Question, signal?: AbortSignal): Promise<string | undefined> {
    const options = { title: vscode.l10n.t('Lockkeeper: Sign In'), prompt: inert(message), password: secret };
    return cancellable(
      this.inTurn(() => showInputBox(options, signal)),
      signal,
    );
  }

  confirm(message: string, detail: string, action: string): Promise<boolean> {
    return this.inTurn(() => this.messages.confirm(message, detail.split('\n'), action));
  }
}

/** An input box's check, from a parser whose failure says what is wrong. */
export function validatorOf(parse: (text: string) => unknown): (text: string) => string | undefined {
  return (text) => {
    try {
      parse(text);
      return undefined;
    } catch (error) {
      return inert(messageOf(error));
    }
  };
}

/** It stays open while the person fetches a password from another window. */
export async function showInputBox(options: vscode.InputBoxOptions, signal?: AbortSignal): Promise<string | undefined> {
  throwIfCancelled(signal);
  const source = new vscode.CancellationTokenSource();
  const stopListening = onCancel(signal, () => source.cancel());
  try {
    return await vscode.window.showInputBox({ ...options, ignoreFocusOut: true }, source.token);
  } finally {
    stopListening();
    source.dispose();
  }
}
