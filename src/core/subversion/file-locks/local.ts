/**
 * What a working copy says about its files. Nothing here contacts a server or takes the working copy's lock.
 * svn.exe reads its arguments in the system's code page, where a name can turn into another file's or into none. So an
 * answer counts only for the path that it names itself.
 */
import { posix, resolve } from 'node:path';
import { inCommandLines } from '../../file-locks/command-lines';
import type { UnsharedWork } from '../../file-locks/file-lock';
import { pathFrom } from '../../file-locks/paths';
import { fileIn, pathIn } from '../../file-locks/server-paths';
import type { Programs } from '../../machine/programs';
import type { Call } from '../../support/cancellation';
import { hasCode, LockkeeperError } from '../../support/errors';
import { printable } from '../../support/safe-text';
import { runSvn, type SvnAnswer, type SvnOptions } from '../svn';
import { attributesAt, elementsAt, parseXml, textAt, type XmlElement } from './xml';

export type State = XmlElement['attributes'];

const NEEDS_LOCK = 'svn:needs-lock';
const FIND_MARKED = ['propget', NEEDS_LOCK, '--recursive', '--xml'];
/** Enough to walk a huge tree. A silent server has its own limit. */
const DEADLINE_MS = 10 * 60_000;
/** With a setting for network disks, even a reader would shut every other svn out. */
const SHARING = ['=false', '-clients='].map((rest) => `--config-option=config:working-copy:exclusive-locking${rest}`);
/** All that svn says of targets that are not there, or that lack a property. */
const ABSENCE = /^(W(155007|155010|170000|200005|200017)|E200009|E200000)$/;
const UNCHANGED = ['normal', 'none', 'external', 'ignored', 'unversioned', 'missing'];

export function xmlOf({ failure, codes, output }: SvnAnswer): XmlElement {
  const isAbsence = codes.some((code) => code.startsWith('W')) && codes.every((code) => ABSENCE.test(code));
  if (failure && !isAbsence) throw failure;
  return parseXml(output);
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

  /** The elements that these names lead to, by their paths. svn prints native ones, some absolute. The root is `''`. */
  byPath(answers: readonly XmlElement[], ...names: string[]): Map<string, XmlElement> {
    const elements = answers.flatMap((answer) => elementsAt(answer, ...names));
    return new Map(elements.map((each) => [pathFrom(this.root, resolve(this.root, each.attributes.path ?? '')), each]));
  }

  async lockable(paths: readonly string[], call: Call): Promise<Set<string>> {
    // Unlike propget, it goes on after a file that is not versioned.
    const marked = new Set(this.needingLocks(await this.ask(['proplist'], paths, call)));
    return new Set(paths.filter((path) => marked.has(path)));
  }

  async lockableBelow(folder: string, { signal }: Call): Promise<Set<string>> {
    const answer = await this.run(FIND_MARKED, { paths: [folder], signal });
    // The folder is not versioned.
    if (answer.codes.some((code) => /^E(200005|155010)$/.test(code))) return new Set();
    return new Set(this.needingLocks([xmlOf(answer)]).filter((path) => !folder || `${path}/`.startsWith(`${folder}/`)));
  }

  /** Whether any file may need a lock. The answer is not parsed, since it may name every file. */
  async marksFiles({ signal }: Call): Promise<boolean> {
    const { failure, output } = await this.run(FIND_MARKED, { paths: [''], signal });
    return !!failure || /<target\s/.test(output);
  }

  async unsharedWork(paths: readonly string[], call: Call): Promise<Map<string, UnsharedWork>> {
    const isChanged = ({ item = 'none', props = 'none' }: State = {}): boolean =>
      !UNCHANGED.includes(item) || !UNCHANGED.includes(props);
    const states = await this.statesOf(paths, call);
    return new Map(paths.filter((path) => isChanged(states.get(path))).map((path) => [path, 'uncommitted']));
  }

  /** The attributes of each file's `wc-status`. An entry is below its target, or below its changelist. */
  async statesOf(paths: readonly string[], call: Call): Promise<Map<string, State>> {
    const answers = await this.ask(['status', '--verbose', '--depth=empty', '--ignore-externals'], paths, call);
    const entries = [...this.byPath(answers, '*', 'entry')];
    return new Map(entries.map(([path, entry]) => [path, attributesAt(entry, 'wc-status')]));
  }

  /** Any folder may be switched, so each URL comes from the nearest node that the working copy has. */
  async urlsOf(paths: readonly string[], call: Call): Promise<Map<string, string>> {
    const lineOf = (path: string): string[] => (path === '.' ? [''] : [path, ...lineOf(posix.dirname(path))]);
    const known = this.byPath(await this.ask(['info'], [...new Set(paths.flatMap(lineOf))], call), 'entry');
    const urlOf = (path: string): string => {
      for (const nearest of lineOf(path)) {
        const [entry, rest] = [known.get(nearest), path.slice(nearest.length).split('/').filter(Boolean)];
        const url = entry && textAt(entry, 'url');
        if (url) return [url, ...rest.map(encodeURIComponent)].join('/');
      }
      const message = `svn does not take ${printable(this.root)} for a working copy. Run "svn info" there to see why.`;
      throw new LockkeeperError('no-repository', message);
    };
    return new Map(paths.map((path) => [path, urlOf(path)]));
  }

  async rootUrl(call: Call): Promise<string> {
    return (await this.urlsOf([''], call)).get('') ?? '';
  }

  run(words: readonly string[], options: SvnOptions): Promise<SvnAnswer> {
    return runSvn(this.programs, [...words, ...SHARING], { deadlineMs: DEADLINE_MS, ...options, folder: this.root });
  }

  private async ask(words: readonly string[], paths: readonly string[], { signal }: Call): Promise<XmlElement[]> {
    const answers: XmlElement[] = [];
    const groups = inCommandLines(paths.filter((path) => path === '' || this.fileOf(path) !== undefined));
    for (const group of groups) {
      const answer = await this.run([...words, '--xml'], { paths: group, signal });
      if (!hasCode(answer.failure, 'bad-location')) answers.push(xmlOf(answer));
      // One name that svn.exe cannot take fails them all.
      else if (group.length > 1) groups.push(group.splice(group.length >> 1), group);
    }
    return answers;
  }

  private needingLocks(answers: readonly XmlElement[]): string[] {
    const isMarked = (target: XmlElement): boolean =>
      elementsAt(target, 'property').some(({ attributes }) => attributes.name === NEEDS_LOCK);
    return [...this.byPath(answers, 'target')].flatMap(([path, target]) => (isMarked(target) ? [path] : []));
  }
}
