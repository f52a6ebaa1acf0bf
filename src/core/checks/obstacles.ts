/** What the checks of Git, Mercurial and Jujutsu share: from an obstacle and the steps that mend it, to a report. */
import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { hasCode, messageOf } from '../support/errors';
import { localPaths } from '../support/local-paths';
import { displayUrl } from '../support/location';
import { printable } from '../support/safe-text';
import type { Transport } from '../transport/transport';
import type { CheckReport, Finding } from './report';
import { shellLine, type Dialect, type Step } from './shell-line';

export interface Obstacle extends Pick<Finding, 'code' | 'severity'> {
  /** The file or ref. */
  readonly subject: string;
  /** Whole sentences: what is wrong, and what the steps do. */
  readonly text: string;
  /** They lose nothing. With none, the text says what to do. */
  readonly steps: readonly Step[];
  /** Where the steps go on with some work: how to give it up instead. */
  readonly back?: Remedy;
}

/** Steps, and whole sentences on what they do. */
export type Remedy = Pick<Obstacle, 'text' | 'steps'>;

/** One after the other. */
export function inTurn(...remedies: readonly Remedy[]): Remedy {
  const text = remedies.flatMap((each) => each.text || []).join(' ');
  return { text, steps: remedies.flatMap(({ steps }) => steps) };
}

export const NOTHING: Remedy = { text: '', steps: [] };
export const saying = (text: string, ...steps: readonly Step[]): Remedy => ({ text, steps });

/** How far a check went. */
export type Extent = Pick<CheckReport, 'verified' | 'unexamined'>;

/** A power cut can break thousands of refs. */
export const MOST_OF_A_KIND = 50;

/** The folder in which the commands run. */
export class Workshop {
  readonly dialect: Dialect;

  constructor(readonly folder: Transport) {
    const isWindows = folder.capabilities.local ? localPaths.isWindows : /^\/[a-z]:/i.test(folder.path);
    this.dialect = isWindows ? 'windows' : 'posix';
  }

  /** As a command names it. */
  pathOf(file: Transport): string {
    if (file.path === this.folder.path) return '.';
    const relative = posix.relative(this.folder.path, file.path);
    if (!file.capabilities.local || !relative.startsWith('..')) return relative.replace(/^-/, './-');
    return this.absolutePathOf(file);
  }

  absolutePathOf(file: Transport): string {
    return this.dialect === 'windows' ? file.shown().replaceAll('\\', '/') : file.shown();
  }

  /** Moves a file to a free name in `into`. */
  async setAside(file: Transport, into: Transport): Promise<{ step: Step; path: string }> {
    const name = posix
      .basename(file.path)
      .replace(/[^\w.]+/g, '-')
      .slice(0, 40);
    // Two files of one name may be set aside after one check.
    const mark = createHash('sha256').update(file.path).digest('hex').slice(0, 4);
    for (let count = 1; ; count++) {
      const target = into.clone(`aside-${name}-${mark}${count}`);
      if (count < 100 && (await target.has(''))) continue;
      const path = this.pathOf(target);
      return { step: ['mv', { existing: this.pathOf(file) }, path], path };
    }
  }

  /** A part that cannot be read is a finding, and the other parts are still looked at. */
  async attempt(place: Transport, look: () => Promise<Obstacle[]>): Promise<Obstacle[]> {
    try {
      return await look();
    } catch (error) {
      if (!hasCode(error, 'permission-denied', 'too-large', 'not-a-file', 'io', 'damaged')) throw error;
      const subject = this.pathOf(place);
      const text = `${subject} was not checked. ${messageOf(error)}`;
      return [
        { code: 'not-examined', severity: hasCode(error, 'too-large') ? 'info' : 'error', subject, text, steps: [] },
      ];
    }
  }

  findingOf({ code, severity, subject, text, steps, back }: Obstacle): Finding {
    const command = shellLine(steps, this.dialect);
    const byHand =
      steps.length > 0 ? ' No command for that can be written safely for this shell, so do it by hand.' : '';
    const goBack = back && shellLine(back.steps, this.dialect);
    const otherwise = goBack ? ` To go back instead, use "${goBack}". ${back.text}`.trimEnd() : '';
    const explanation = printable(text + otherwise, 8000) + (command === null ? byHand : '');
    const message = command === null ? explanation : `${explanation} Run "${command}".`;
    const subjectAndCommands = { subject: printable(subject), command, ...(goBack && { goBack }) };
    return { code, severity, message, explanation, repairable: false, ...subjectAndCommands };
  }

  report(system: string, format: string, obstacles: readonly Obstacle[], extent: Extent): CheckReport {
    const findings = obstacles.map((obstacle) => this.findingOf(obstacle));
    const ok = findings.every(({ severity }) => severity !== 'error');
    const counts = { packs: null, revisions: null, bytes: null };
    const offers = extent.verified === false ? (['verify'] as const) : [];
    return { repository: this.folder.url, system, offers, format, ok, checked: true, ...extent, ...counts, findings };
  }

  /** For after a break, when the person may be anywhere. */
  advice(obstacles: readonly Obstacle[]): string | undefined {
    const messages = obstacles.map((obstacle) => this.findingOf(obstacle).message);
    return messages.length === 0 ? undefined : `In ${printable(displayUrl(this.folder.url))}: ${messages.join(' ')}`;
  }
}
