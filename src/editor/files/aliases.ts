/** The editor knows a file by the path through which its folder was opened, and the core by the real one. */
import { innermost } from '../../core/doors/file-locks';

export interface Alias {
  readonly given: string;
  readonly real: string;
}

/** The same file under its other name. It does no I/O. */
export function translate(aliases: readonly Alias[], path: string, to: keyof Alias): string {
  const from = to === 'real' ? 'given' : 'real';
  const alias = innermost(aliases, (each) => each[from], path);
  return alias ? alias[to] + path.slice(alias[from].length) : path;
}
