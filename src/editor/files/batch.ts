/** Runs one change over many files, and says what became of each. */
import { l10n } from 'vscode';
import {
  describeFileResult,
  isDone,
  isHalted,
  type BatchOptions,
  type FileResult,
  type WatchedRepository,
} from '../../core/doors/file-locks';
import { showProgress } from '../commands/progress';
import type { Session } from './session';
import { fileCount } from './wording';

/** The files of one repository. */
export interface Job {
  readonly repository: WatchedRepository;
  readonly paths: readonly string[];
  run(options: BatchOptions): Promise<FileResult[]>;
}

/** Reporting each of thousands would flood the window. */
const REPORT_MS = 100;

function tell({ log, messages, resultPages }: Session, results: readonly FileResult[], done: Done): void {
  const undone = results.filter((result) => !isDone(result));
  const lines = [...undone, ...results.filter(isDone)].map((result) => describeFileResult(result));
  const [first] = lines;
  if (first === undefined) return;
  for (const line of lines) log.info(line);
  if (results.length === 1) return undone.length > 0 ? messages.warn(first) : messages.info(first);
  const count = results.length - undone.length;
  const summary = done(undone.length > 0 ? l10n.t('{0} of {1}', count, fileCount(results.length)) : fileCount(count));
  const actions = { [l10n.t('Show Details')]: () => resultPages.show([summary, '', ...lines]) };
  if (undone.length > 0) messages.warn(`${summary} ${first}`, actions);
  else messages.info(summary, actions);
}

/** Words the summary, from `3 files` or `2 of 3 files`. */
type Done = (count: string) => string;

/** A lock that the person gives up is no news when it goes. A poll may see that before the job has ended. */
async function runJob({ files }: Session, job: Job, options: BatchOptions): Promise<FileResult[]> {
  const { repository, paths } = job;
  const letGo = files.letGo.get(repository) ?? new Set<string>();
  files.letGo.set(repository, letGo);
  const ids = new Map(paths.map((path) => [path, repository.heard?.listed.lockOn(path)?.id ?? '']));
  for (const id of ids.values()) letGo.add(id);
  const results = await job.run(options);
  for (const result of results) {
    const isKept =
      result.outcome === 'failed' ? result.problem.code !== 'outcome-unknown' : result.outcome === 'already-mine';
    if (isKept) letGo.delete(ids.get(result.path) ?? '');
  }
  return results;
}

/** `settled` are the results that needed no request. */
export async function runBatch(
  session: Session,
  words: { readonly title: string; readonly done: Done },
  jobs: readonly Job[],
  settled: readonly FileResult[] = [],
): Promise<void> {
  const total = jobs.reduce((sum, { paths }) => sum + paths.length, 0);
  const parts = [settled];
  await showProgress(words.title, async ({ signal, onProgress }) => {
    let [count, reportedAt] = [0, 0];
    function onResult(): void {
      count++;
      if (Date.now() - reportedAt < REPORT_MS) return;
      reportedAt = Date.now();
      onProgress(l10n.t('{0} of {1}', count, total));
    }
    for (const job of jobs.filter(({ paths }) => paths.length > 0)) {
      const results = await runJob(session, job, { interactive: true, signal, onResult });
      parts.push(results);
      // A login that has just been refused is not sent again.
      const wasRefused = results.every(
        (result) => result.outcome === 'failed' && result.problem.code !== 'cancelled' && isHalted(result.problem),
      );
      if (!wasRefused) void job.repository.readQuietly();
    }
  });
  tell(session, parts.flat(), words.done);
}
