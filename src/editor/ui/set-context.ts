import { commands, type Uri } from 'vscode';
import type { ContextKey } from './context-values';

export type ContextValues = Partial<Record<ContextKey, string | boolean | readonly (string | Uri)[]>>;

export async function setContext(values: ContextValues): Promise<void> {
  await Promise.all(
    Object.entries(values).map(([key, value]) => commands.executeCommand('setContext', `lockkeeper.${key}`, value)),
  );
}

/** Gives a function that sends the window only the keys that have changed. */
export function changedContext(): (values: ContextValues) => void {
  const known: Record<string, unknown> = {};
  return (values) => {
    void setContext(Object.fromEntries(Object.entries(values).filter(([key, value]) => known[key] !== value)));
    Object.assign(known, values);
  };
}
