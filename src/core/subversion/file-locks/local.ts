/** What a working copy says about its files. Nothing here contacts a server or takes the working copy's lock. */
import { posix } from 'node:path';
import { inCommandLines } from '../../file-locks/command-lines';
import type { UnsharedWork } from '../../file-locks/file-lock';
import { fileIn, pathIn } from '../../file-locks/server-paths';
import type { Programs } from '../../machine/programs';
import type { Call } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { printable } from '../../support/safe-text';
import { failureOf, Svn, type SvnAnswer, type SvnOptions } from '../svn';
import { elementsAt, parseXml, type XmlElement } from '../xml';
import { attributesAt, pathOfEntry, statusEntries, textAt } from './entries';

const NEEDS_LOCK = 'svn:needs-lock';
/** Enough to walk a huge tree. A silent server has its own limit. */
const DEADLINE_MS = 10 * 60_000;
/** With a setting for network disks, even a reader would shut every other svn out. */
const SHARING = ['=false', '-clients='].map((rest) => `--config-option=config:working-copy:exclusive-locking${rest}`);
/** All that svn says of targets that are not there, or that lack a property. */
const ABSENCE = /^(W(155007|155010|170000|200005|200017)|E200009|E200000)$/;
const UNCHANGED = ['normal', 'none', 'external', 'ignored', 'unversioned', 'missing'];

export const isAnswered = ({ status, codes }: SvnAnswer): boolean =>
  status === 0 || (codes.some((code) => code.startsWith('W')) && codes.every((code) => ABSENCE.test(code)));

/** Of a locked working copy, svn says to clean it up, which would damage it under a command that still runs. */
export function errorOf(words: readonly string[], answer: SvnAnswer): LockkeeperError {
  const error = failureOf(words, answer);
  if (error.code !== 'lock-contention') return error;
  const advice = 'Let the command that has it finish. The Locks view and "lockkeeper list" say whether one still runs.';
  return new LockkeeperError(error.code, `The working copy itself is locked. ${advice}`);
}

export class LocalFiles {
  constructor(
    readonly root: string,
    readonly programs: Programs,
  ) {}

  pathOf(file: string): Promise<string> {
    return pathIn(this.root, file);
  }

  fileOf(path: string): string | undefined {
    return fileIn(this.root, path);
  }

  async lockable(paths: readonly string[], call: Call): Promise<Set<string>> {
    // Unlike propget, it goes on after a file that is not versioned.
    return this.needingLocks(await this.askOfEach(['proplist'], paths, call));
  }

  async lockableBelow(folder: string, call: Call): Promise<Set<string>> {
    const words = ['propget', NEEDS_LOCK, '--recursive'];
    const answer = await this.run([...words, '--xml'], { ...call, paths: [folder] });
    // The folder is not versioned.
    if (answer.codes.some((code) => /^E(200005|155010)$/.test(code))) return new Set();
    if (!isAnswered(answer)) throw errorOf(words, answer);
    return this.needingLocks([await parseXml(answer.output)]);
  }

  /** Whether any file needs a lock. The answer comes from the database, and is not parsed, since it may name every file. */
  async marksFiles({ signal }: Call): Promise<boolean> {
    const answer = await this.run(['propget', NEEDS_LOCK, '--recursive', '--xml'], { paths: [''], signal });
    return !isAnswered(answer) || /<target\s/.test(answer.output);
  }

  async unsharedWork(paths: readonly string[], call: Call): Promise<Map<string, UnsharedWork>> {
    const isChanged = ({ item = 'none', props = 'none' }: XmlElement['attributes']): boolean =>
      !UNCHANGED.includes(item) || !UNCHANGED.includes(props);
    const states = [...(await this.statesOf(paths, call))];
    return new Map(states.filter(([, state]) => isChanged(state)).map(([path]) => [path, 'uncommitted']));
  }

  /** The attributes of each file's `wc-status`. */
  async statesOf(paths: readonly string[], call: Call): Promise<Map<string, XmlElement['attributes']>> {
    const answers = await this.askOfEach(['status', '--verbose', '--depth=empty', '--ignore-externals'], paths, call);
    const entries = answers.flatMap(statusEntries);
    return new Map(entries.map((entry) => [pathOfEntry(this.root, entry), attributesAt(entry, 'wc-status')]));
  }

  async rootUrl(call: Call): Promise<string> {
    const [info] = await this.ask(['info'], [''], call);
    return (info && textAt(info, 'entry', 'url')) || this.unknownToSvn();
  }

  /** Any folder may be switched, so each URL comes from the nearest node that the working copy has. */
  async urlsOf(paths: readonly string[], call: Call): Promise<Map<string, string>> {
    const lineOf = (path: string): string[] => (path === '.' ? [''] : [path, ...lineOf(posix.dirname(path))]);
    const answers = await this.ask(['info'], [...new Set(paths.flatMap(lineOf))], call);
    const entries = answers.flatMap((info) => elementsAt(info, 'entry'));
    const known = new Map(entries.map((entry) => [pathOfEntry(this.root, entry), textAt(entry, 'url')]));
    const urlOf = (path: string): string => {
      const nearest = lineOf(path).find((each) => known.get(each)) ?? this.unknownToSvn();
      const rest = path.slice(nearest.length).split('/').filter(Boolean);
      return [known.get(nearest), ...rest.map(encodeURIComponent)].join('/');
    };
    return new Map(paths.map((path) => [path, urlOf(path)]));
  }

  async run(words: readonly string[], options: Omit<SvnOptions, 'folder'>): Promise<SvnAnswer> {
    const svn = await Svn.find(this.programs);
    return svn.run([...words, ...SHARING], { deadlineMs: DEADLINE_MS, ...options, folder: this.root });
  }

  private askOfEach(words: readonly string[], paths: readonly string[], call: Call): Promise<XmlElement[]> {
    return this.ask(
      words,
      paths.filter((path) => this.fileOf(path) !== undefined),
      call,
    );
  }

  private async ask(words: readonly string[], paths: readonly string[], { signal }: Call): Promise<XmlElement[]> {
    const answers: XmlElement[] = [];
    for (const group of inCommandLines(paths)) {
      const answer = await this.run([...words, '--xml'], { paths: group, signal });
      if (!isAnswered(answer)) throw errorOf(words, answer);
      answers.push(await parseXml(answer.output));
    }
    return answers;
  }

  private needingLocks(answers: readonly XmlElement[]): Set<string> {
    const marked = answers
      .flatMap((answer) => elementsAt(answer, 'target'))
      .filter((target) => elementsAt(target, 'property').some(({ attributes }) => attributes.name === NEEDS_LOCK));
    return new Set(marked.map((target) => pathOfEntry(this.root, target)));
  }

  private unknownToSvn(): never {
    const message = `svn does not take ${printable(this.root)} for a working copy. Run "svn info" there to see why.`;
    throw new LockkeeperError('no-repository', message);
  }
}
