/** Reads another Linux's /proc with a few tools that BusyBox has too. Nothing there is changed. */
import { pidSpaceIn } from '../linux/parse';
import type { Process } from '../snapshot';
import type { Side } from './side';

/** One call for each kind of fact, however many processes there are. */
export const PROC_SCRIPT = `cd /proc || exit
export LC_ALL=C PATH="$PATH:/usr/bin:/bin"
exec 2>/dev/null
echo "self $$ $(readlink self/ns/pid)"
grep -aH '' [0-9]*/stat [0-9]*/cmdline
grep -l / [0-9]*/maps
grep -HiE '/.*(git|rugged|jvm)' [0-9]*/maps
grep -aoHE 'GIT_INDEX_FILE=[^[:cntrl:]]*' [0-9]*/environ
ls -l [0-9]*/fd
echo end
exit 0
`;

interface Seen {
  stat: string;
  words: string[];
  paths: Set<string>;
  isOpen?: boolean;
}

/** Gives `undefined` unless the answer is whole, and shows the script's own shell. */
export function parseProcScript(place: string, output = ''): Side | undefined {
  const [, self, link] = /^self (\d+) (.*)/m.exec(output) ?? [];
  const all = new Map<string, Seen>();
  let seen: Seen | undefined;
  for (const line of output.split('\n')) {
    const [, pid, file, text = ''] = /^(\d+)\/(stat|cmdline|maps|environ|fd)(?::(.*))?$/s.exec(line) ?? [];
    if (pid) all.set(pid, (seen = all.get(pid) ?? { stat: '', words: [], paths: new Set() }));
    if (!seen) continue;
    if (file === 'stat') seen.stat += text;
    else if (file === 'cmdline') seen.words.push(...text.replace(/\0+$/, '').split('\0'));
    else if (file === 'maps' && !text) seen.isOpen = true;
    else {
      const path = (file ? /(\/.*)/s.exec(text) : / -> (\/.*)/s.exec(line))?.[1];
      if (path) seen.paths.add(path.replace(/ \(deleted\)$/, ''));
    }
  }
  if (!output.endsWith('end\n') || !all.get(self ?? '')?.stat || !/^\d+\/fd:$/m.test(output)) return undefined;
  const processes = [...all].flatMap(([pid, { stat, words, paths, isOpen }]): Process[] => {
    const [, name, state, parent] = /^\d+ \((.*)\) (\S) (\d+)/s.exec(stat) ?? [];
    if (name === undefined || state === 'Z' || pid === self || parent === self) return [];
    const inside = isOpen ? { files: [...paths].map((path) => ({ path })) } : undefined;
    const commandLine = words.length > 0 ? words : undefined;
    return [{ pid: Number(pid), parent: Number(parent), name, startedMs: 0, state: 'running', commandLine, inside }];
  });
  return { place, processes, pidSpace: pidSpaceIn(link) };
}
