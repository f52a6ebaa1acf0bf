/** Finds the programs that a typed line runs, and where. It runs nothing, so it knows few variables. This module is pure. */
import { homedir } from 'node:os';
import { isAbsolute, resolve } from 'node:path';

/** `undefined` where only the shell knows it. */
export type Folder = string | undefined;

export interface ShellCommand {
  readonly program: string;
  readonly words: readonly string[];
  readonly folder: Folder;
}

/** A backslash escapes only a space, because in Windows' shells it parts folders. */
const TOKEN = /(?:"[^"]*"|'[^']*'|\\ |\$\([^()]*\)|[<>]&|&>|[^\s;&|()])+|[;&|()\n]/g;
const SEPARATOR = /^[;&|()\n]$/;
const PREFIX = /^(\w+=.*|!|\{|if|then|elif|else|while|until|do)$/s;
/** Programs that run another, each with its options that take a value. */
const WRAPPERS = new Map([
  ['sudo', /^(-[a-zA-Z]*[ugp]|--user|--group)$/],
  ['doas', /^-u$/],
  ['env', /^(-u|--unset)$/],
  ['nice', /^-n$/],
  ['timeout', /^-[ks]$/],
  ...['time', 'command', 'nohup', 'exec'].map((name) => [name, undefined] as const),
]);

export function enter(folder: Folder, path: string): Folder {
  const expanded = path
    .replace(/^(~|\$HOME|\$\{HOME\})(?=$|[\\/])/, homedir)
    .replace(/^(\$PWD|\$\{PWD\}|\$\(pwd\))(?=$|[\\/])/, '.');
  if (path === '-' || /\$[\w{(]|`/.test(expanded)) return undefined;
  return folder !== undefined || isAbsolute(expanded) ? resolve(folder ?? '', expanded) : undefined;
}

function unwrap(command: readonly string[]): string[] {
  const words = [...command];
  while (PREFIX.test(words[0] ?? '') || WRAPPERS.has(words[0] ?? '')) {
    const takesValue = WRAPPERS.get(words.shift() ?? '');
    // No program starts with a digit here, but the duration of `timeout` does.
    while (/^[-\d]/.test(words[0] ?? '')) words.splice(0, takesValue?.test(words[0] ?? '') ? 2 : 1);
  }
  return words;
}

export function commandsOf(line: string, start: string): ShellCommand[] {
  const commands: ShellCommand[] = [];
  const [subshells, pushed]: [Folder[], Folder[]] = [[], []];
  let folder: Folder = start;
  let pending: string[] = [];
  for (const [token] of `${line}\n`.matchAll(TOKEN)) {
    if (!SEPARATOR.test(token)) {
      pending.push(token.replace(/"([^"]*)"|'([^']*)'|\\( )/g, '$1$2$3'));
      continue;
    }
    const [program, ...words] = unwrap(pending);
    pending = [];
    if (program === 'pushd') pushed.push(folder);
    if (program === 'cd' || program === 'pushd') folder = enter(folder, words.find((word) => !/^-./.test(word)) ?? '~');
    else if (program === 'popd') folder = pushed.pop();
    else if (program !== undefined) commands.push({ program, words, folder });
    if (token === '(') subshells.push(folder);
    if (token === ')') folder = subshells.pop();
  }
  return commands;
}
