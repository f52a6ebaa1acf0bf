/** The one wrapper around every command: it finds the target, and turns a failure into advice. */
import { isDeepStrictEqual } from 'node:util';
import * as vscode from 'vscode';
import type { Context } from '../state/context';
import { inert } from '../ui/inert';

/** A view with several rows selected passes them all, after the one that was clicked. */
export type Command = (context: Context, argument: unknown, selection?: unknown) => unknown;

/** Commands by their id, without the `lockkeeper.` before it. */
export type CommandTable = Readonly<Record<string, Command>>;

export type Choice = Pick<vscode.QuickPickItem, 'label' | 'description' | 'detail' | 'iconPath'>;

/** A sort of thing that commands act on. */
export interface Target<T> {
  /** What the person may have meant: by this argument, or by none. */
  candidates(context: Context, argument: unknown): readonly T[] | Promise<readonly T[]>;
  describe(candidate: T): Choice;
  readonly placeholder: string;
  /** What to say when there is no candidate. */
  none(context: Context): string;
}

/** A command that acts on the only candidate, or on the one that the person picks. */
export function withTarget<T>(target: Target<T>, run: (context: Context, chosen: T) => unknown): Command {
  return async (context, argument) => {
    const candidates = await target.candidates(context, argument);
    if (candidates.length === 0) return context.messages.info(target.none(context));
    const chosen = candidates.length === 1 ? candidates[0] : await pick(target, candidates);
    return chosen === undefined ? undefined : run(context, chosen);
  };
}

async function pick<T>(target: Target<T>, candidates: readonly T[]): Promise<T | undefined> {
  const items = candidates.map((candidate) => {
    const { label, description = '', detail, iconPath } = target.describe(candidate);
    return {
      candidate,
      iconPath,
      label: inert(label),
      description: inert(description),
      detail: detail && inert(detail),
    };
  });
  const options = { placeHolder: target.placeholder, matchOnDescription: true, matchOnDetail: true };
  return (await vscode.window.showQuickPick(items, options))?.candidate;
}

/** Longer than any system's double click. */
const DOUBLE_CLICK_MS = 1000;

export function registerCommand(context: Context, name: string, command: Command): void {
  let running: { argument: unknown; startMs: number } | undefined;
  const handler = async (argument: unknown, selection?: unknown): Promise<void> => {
    const call = { argument, startMs: performance.now() };
    // The second click would queue the same question behind the first.
    if (running && call.startMs - running.startMs < DOUBLE_CLICK_MS && isDeepStrictEqual(argument, running.argument))
      return;
    running = call;
    try {
      await command(context, argument, selection);
    } catch (error) {
      context.messages.failure(error);
    } finally {
      if (running === call) running = undefined;
    }
  };
  context.own(vscode.commands.registerCommand(`lockkeeper.${name}`, handler));
}
