/** What Git's own trace says of one run. Its messages prove nothing: they are translated, and a hook can print them. */
import { readFileSync } from 'node:fs';

export interface Trace {
  readonly pid?: number;
  /** It ended by itself, with a status of its choosing. */
  readonly hasExited: boolean;
  readonly ranHookOrEditor: boolean;
  /** The lock that one of its errors names, which is a path in any language. */
  readonly lock?: string;
}

interface Event {
  readonly event?: string;
  readonly sid?: string;
  readonly msg?: string;
  readonly child_class?: string;
}

const LOCK_IN_QUOTES = /['"«„“‘「]\s*((?:[a-z]:)?\/.*?\.lock)\s*['"»“”’」]/isu;

export function parseTrace(text: string): Trace {
  const events = text.split('\n').flatMap((line): Event[] => {
    try {
      return [JSON.parse(line) as Event];
    } catch {
      return [];
    }
  });
  // The Gits that it starts write here too, under longer names.
  const sid = events[0]?.sid;
  const own = events.filter((each) => each.sid === sid);
  const pid = /-P([0-9a-f]+)$/.exec(sid ?? '')?.[1];
  const lockIn = ({ event, msg = '' }: Event): string | undefined =>
    event === 'error'
      ? (LOCK_IN_QUOTES.exec(msg)?.[1] ?? /\S*[\\/]config(?=: )/.exec(msg)?.[0].concat('.lock'))
      : undefined;
  return {
    pid: pid === undefined ? undefined : Number.parseInt(pid, 16),
    hasExited: own.some(({ event }) => event === 'exit' || event === 'atexit'),
    ranHookOrEditor: events.some(
      (each) => each.event === 'child_start' && /^(hook|editor)$/.test(each.child_class ?? ''),
    ),
    lock: own.map(lockIn).find(Boolean),
  };
}

export function readTrace(path: string): Trace | undefined {
  try {
    return parseTrace(readFileSync(path, 'utf8'));
  } catch {
    return undefined;
  }
}
