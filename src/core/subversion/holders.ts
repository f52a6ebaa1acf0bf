/** Who may hold a working copy's lock. It names nobody, but svn keeps the database open for as long as it has one. */
import { realpath } from 'node:fs/promises';
import { sep } from 'node:path';
import { pid as ownPid } from 'node:process';
import type { Purpose, SharedFile, Suspect } from '../locks/judge';
import type { Holder, Verdict } from '../locks/lock';
import { anyOf, interestIn, judgeUnrecorded } from '../locks/unrecorded';
import { judgeRunning } from '../locks/verdicts';
import type { Process, Snapshot } from '../machine/snapshot';
import type { Memo } from '../support/memo';
import { isWithin } from '../support/places';
import type { Stat } from '../transport/backend';
import type { Transport } from '../transport/transport';
import { operandsOf, READS, WRITES } from './subcommands';
import { DATABASE } from './working-copy';

const SVN = /^svn$/i;
/** Systems cut a name to 15 characters. */
const CLIENT = /^(TortoiseProc|SmartSVN|Cornerstone|Versions|SnailSVN.*|kdesvn|rapidsvn|rabbitvcs|jsvn)$/i;
const READER = /^(TSVNCache|SubWCRev(COM)?|svnversion)$/i;
const LIBRARY = /[\\/][^\\/]*(svn_wc|svnjavahl|svnkit|sqljet|sharpsvn)[^\\/]*\.(so|dylib|jnilib|dll|jar)[.\d]*$/i;
const JVM = /(\/libjvm\.(so|dylib)|\\jvm\.dll)$/i;
const JAVA = /^javaw?$/i;
const INTERPRETER = /^(python[\d.]*w?|perl[\d.]*|ruby[\d.]*|dotnet|mono)$/i;

const interest = interestIn({
  names: anyOf(SVN, CLIENT, JAVA),
  files: anyOf(/[\\/]wc\.db$/, LIBRARY, JVM),
  furtherFiles: /[\\/]\.svn[\\/]/,
  variables: [],
});

const uses = ({ inside }: Process, file: RegExp): boolean => !!inside?.files.some(({ path }) => file.test(path));

/** A client that stays open shows no subcommand, and may only be showing the status. */
function purposeOf(process: Process): Purpose {
  const { name, commandLine = [] } = process;
  if (READER.test(name) || process.pid === ownPid) return 'reads';
  if (!SVN.test(name) && !CLIENT.test(name) && !uses(process, LIBRARY)) return 'unclear';
  const words = commandLine.slice(1);
  const [subcommand = ''] = [
    ...words.flatMap((word) => /^\/command:(\w+)/i.exec(word)?.[1] ?? []),
    ...operandsOf(words),
  ];
  if (WRITES.test(subcommand.toLowerCase())) return 'writes';
  // A client can go on from its log to a revert.
  return SVN.test(name) && READS.test(subcommand) ? 'reads' : 'unclear';
}

export const database: SharedFile = { name: 'the database', purposeOf };

/** Those that need not show the database among their open files. */
async function suspectOf(process: Process, root: string, { ownerId, mode = 0o666 }: Stat): Promise<Suspect[]> {
  const { name, inside, commandLine = [] } = process;
  const doubt = (why: string, mayHaveItOpen = false): Suspect[] => [
    { process, strength: 'doubtful', why, mayHaveItOpen },
  ];
  if (process.state === 'ended' || purposeOf(process) === 'reads') return [];
  if (!inside) {
    const mayWrite = (mode & 0o022) !== 0 || [undefined, 0, ownerId].includes(process.ownerId);
    if (mayWrite && (SVN.test(name) || CLIENT.test(name)))
      return doubt('is a Subversion client that cannot be looked into', true);
    const mayEmbed = JAVA.test(name) ? mayWrite : INTERPRETER.test(name) && !!ownerId && process.ownerId === ownerId;
    return mayEmbed ? doubt('may have Subversion built in, and cannot be looked into') : [];
  }
  // Subversion's own library keeps the database open. SVNKit closes it when it likes.
  if (!uses(process, JVM)) return [];
  if (CLIENT.test(name) || uses(process, LIBRARY))
    return doubt('has Subversion built in, and may have closed the database');
  const directory = inside.directory && (await realpath(inside.directory).catch(() => undefined));
  const worksHere = (!!directory && isWithin(directory, root, sep)) || commandLine.some((word) => word.includes(root));
  return worksHere ? doubt('is a Java program that works here, and may have SVNKit built in') : [];
}

export async function suspectsIn({ processes }: Snapshot, root: string, stat: Stat): Promise<Suspect[]> {
  return (await Promise.all(processes.map((each) => suspectOf(each, root, stat)))).flat();
}

export async function judgeWorkingCopy(root: Transport, stat: Stat, memo: Memo): Promise<Verdict & { holder: Holder }> {
  const suspects = (snapshot: Snapshot): Promise<Suspect[]> => suspectsIn(snapshot, root.shown(), stat);
  // The database's birth and owner are the checkout's. The lock was taken no later than the last write.
  const trace = { target: root.clone(DATABASE), stat: { ...stat, createdMs: undefined, ownerId: undefined } };
  const verdict = await judgeUnrecorded(trace, { interest, suspects, shared: database }, memo);
  if (verdict.localPid === undefined) return verdict;
  const { user } = (await judgeRunning(verdict.localPid, verdict.reason)).holder;
  return { ...verdict, holder: { ...verdict.holder, user } };
}
