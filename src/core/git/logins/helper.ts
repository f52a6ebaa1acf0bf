/** One credential helper, run by Git and by itself. */
import { isAbsolute } from 'node:path';
import { runGit } from '../../machine/run-git';
import { throwIfCancelled } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { hasSecretWord, printable } from '../../support/safe-text';
import { forPrograms, git, withSettings, type Pairs, type Place } from './place';

/** The lines of Git's credential protocol. */
export type Fields = Readonly<Partial<Record<string, string>>>;

export interface Reply {
  /** `partial` leaves Git to ask the next helper, and `quit` stops it. */
  readonly outcome: 'complete' | 'partial' | 'quit' | 'missing' | 'failed';
  readonly fields: Fields;
}

const MARK = 'lockkeeper-left';
/** As the last helper, it tells what Git knows by then. */
export const TELLER = `!f() { echo; echo ${MARK}; cat; } >&2; f`;
/** A person may be answering a keychain's dialog. */
const PATIENCE_MS = 120_000;

export function toldBy(errors: string): Fields | undefined {
  const told = errors.split(`\n${MARK}\n`)[1];
  return told === undefined ? undefined : parseFields(told);
}

function parseFields(text: string): Fields {
  return Object.fromEntries([...text.matchAll(/^(\w+)=(.*)$/gm)].map(([, name = '', value]) => [name, value]));
}

function inputOf(fields: Fields): string {
  const lines = ['protocol', 'host', 'path', 'username', 'password'].flatMap((name) =>
    fields[name] === undefined ? [] : `${name}=${fields[name]}`,
  );
  // It would start another field, and so ask for another host's password.
  if (lines.some((line) => /[\r\n\0]/.test(line)))
    throw new LockkeeperError('bad-location', 'The URL or its login holds a line break or NUL. Correct it.');
  return `capability[]=authtype\n${lines.join('\n')}\n\n`;
}

function only(helpers: readonly string[]): Pairs {
  // The request has a path only where Git would pass it on.
  return [['credential.useHttpPath', 'true'], ...['', ...helpers].map((each) => ['credential.helper', each] as const)];
}

/** What a helper prints beside its answer is never repeated, since it may be a secret. */
export async function askHelper(place: Place, helper: string, request: Fields, signal?: AbortSignal): Promise<Reply> {
  const result = await runGit(['credential', 'fill'], {
    ...forPrograms(place),
    environment: withSettings(place.environment, only([helper, TELLER])),
    input: inputOf(request),
    deadlineMs: PATIENCE_MS,
    signal,
  });
  throwIfCancelled(signal);
  if (result.outcome !== 'exited') return { outcome: 'failed', fields: request };
  if (result.status === 0) return { outcome: 'complete', fields: parseFields(result.output) };
  const fields = toldBy(result.errors);
  const complaint = fields ? undefined : /^fatal: bad config variable .* (in file .*)$/m.exec(result.errors)?.[1];
  if (complaint)
    throw new LockkeeperError(
      'bad-configuration',
      `Git refuses the credential setting ${printable(complaint)}. Correct it.`,
    );
  if (!fields) return { outcome: /told us to quit/.test(result.errors) ? 'quit' : 'failed', fields: request };
  const isMissing = /is not a git command| get: .*(not found|No such file)/.test(result.errors);
  return { outcome: isMissing ? 'missing' : 'partial', fields };
}

export async function eraseThrough(place: Place, helper: string, login: Fields, signal?: AbortSignal): Promise<void> {
  await git(['credential', 'reject'], {
    ...forPrograms(place),
    environment: withSettings(place.environment, only([helper])),
    input: inputOf(login),
    deadlineMs: PATIENCE_MS,
    signal,
  });
  // Git does not say whether the helper did it.
  const { fields } = await askHelper(place, helper, { ...login, password: undefined }, signal);
  if (fields.password === login.password)
    throw new LockkeeperError(
      'unsupported',
      `The helper ${helperName(helper)} still has the login. Remove it with the program that keeps it.`,
    );
}

/** The same helper, not told which user is wanted. */
export function forAnyUser(helper: string): string {
  const command = helper.startsWith('!') ? helper.slice(1) : isAbsolute(helper) ? helper : `git credential-${helper}`;
  return `!lockkeeper_any() { ${command} "$@"\n}; grep -v '^username=' | lockkeeper_any`;
}

/** Only its program, since a script or an option may hold the password. */
export function helperName(helper: string): string {
  const [, quoted, plain] =
    /^!?\s*(?:(?:ba)?sh |python3? |node )?(?:["']([\w ./~\\:-]+)["']|([\w./~\\:][\w./~\\:-]*))(?:\s(?!\s*\()|$)/.exec(
      helper,
    ) ?? [];
  const program = quoted ?? plain;
  return program === undefined || hasSecretWord(program) ? 'script' : program;
}
