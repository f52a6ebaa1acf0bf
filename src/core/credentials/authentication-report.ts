/** The entries and problems of authentication.conf, for people. */
import { parseBoolean, type ConfigEntry } from '../support/config-file';
import { parseAuthFile, parsePort, shadows, swallowsSecret, type AuthSection } from './authentication-conf';
import type { CredentialFile } from './credential-file';
import { problem, type FileEntry, type FileProblem, type FileReport } from './file-report';
import { KNOWN_KEYS, misspeltKeys } from './misspelt-keys';
import { whyNeverMatches } from './never-matches';

/** Comparing every pair takes quadratic time. */
const MAX_COMPARED_SECTIONS = 500;
/** Nobody reads more, and each becomes a warning or a diagnostic. */
const MAX_PROBLEMS = 200;
const NEVER_USED = ['no-user', 'shadowed', 'scheme', 'never-matches'];

export function reportAuthFile(file: CredentialFile, encodings: readonly string[]): FileReport {
  const { config, sections } = parseAuthFile(file.text);
  const outside =
    'This key is outside a section, so it is ignored and brz refuses the file. Put a [name] line above it.';
  const problems: FileProblem[] = [
    ...config.problems.map(({ line, message }) => problem(line, 'error', 'syntax', message)),
    ...[...config.top.entries.values()]
      .slice(0, MAX_PROBLEMS)
      .map(({ line }) => problem(line, 'error', 'outside-section', outside)),
  ];
  const unused = new Set(sections.filter(({ defect }) => defect));
  for (const [index, section] of sections.entries()) {
    if (problems.length >= MAX_PROBLEMS) break;
    const earlier = sections.slice(0, Math.min(index, MAX_COMPARED_SECTIONS));
    const own = sectionProblems(section, earlier, encodings);
    if (own.some(({ code }) => NEVER_USED.includes(code))) unused.add(section);
    problems.push(...own.slice(0, MAX_PROBLEMS - problems.length));
  }
  if ((file.mode ?? 0) & 0o077) {
    const line =
      sections.map(({ source }) => source.entries.get('password') ?? source.entries.get('token')).find(Boolean)?.line ??
      1;
    problems.push(
      problem(
        line,
        'warning',
        'permissions',
        `Other users have access to this file (mode ${file.mode?.toString(8)}). Set its mode to 600.`,
      ),
    );
  }
  const { path, exists, failure } = file;
  return {
    source: 'authentication.conf',
    path,
    exists,
    failure,
    entries: sections.map((section) => ({
      ...entryOf(section, encodings),
      ...(unused.has(section) && { isUnused: true }),
    })),
    problems: problems.sort((left, right) => left.line - right.line),
  };
}

function sectionProblems(
  section: AuthSection,
  earlier: readonly AuthSection[],
  encodings: readonly string[],
): FileProblem[] {
  const misspelt = new Map(misspeltKeys(section.source).map(({ line, meant }) => [line, meant]));
  const problems = [...section.source.entries.values()].flatMap((entry) => {
    const meant = misspelt.get(entry.line);
    if (meant === undefined) return entryProblem(entry, section, encodings) ?? [];
    const message = `This section has no ${meant}, and this line seems meant to give one. The section is not used, since its login would go to more places than you meant. Write ${meant}= in lower case on a line of its own, or remove this line.`;
    return problem(entry.line, 'error', 'misspelt-key', message);
  });
  const shadow = earlier.find((candidate) => shadows(candidate, section));
  if (!section.source.entries.has('user') && !section.source.entries.has('token') && !section.defect) {
    problems.push(
      problem(
        section.line,
        'warning',
        'no-user',
        'This section has no user or token, so it is passed over. Add user=.',
      ),
    );
  } else if (shadow) {
    const message = `This section is never used: [${shadow.name}] on line ${shadow.line} matches all that it does. Move it above that one.`;
    problems.push(problem(section.line, 'warning', 'shadowed', message));
  }
  return problems;
}

function entryProblem(
  { key, line, value, isList, cutByHash }: ConfigEntry,
  section: AuthSection,
  encodings: readonly string[],
): FileProblem | undefined {
  // A stray line may be half of a password, so an unknown key is not repeated.
  if (!KNOWN_KEYS.includes(key))
    return problem(line, 'warning', 'unknown-key', `This key is ignored. The keys are: ${KNOWN_KEYS.join(', ')}.`);
  if (swallowsSecret(key, value))
    return problem(
      line,
      'error',
      'syntax',
      `This ${key} seems to hold a password, so the section is not used. Give each key its own line.`,
    );
  if (isList)
    return problem(
      line,
      'error',
      'comma-list',
      `A comma makes this ${key} a list, which is not used. Put the value in quotes.`,
    );
  if (cutByHash)
    return problem(
      line,
      'warning',
      'cut-by-hash',
      `A # starts a comment, which cuts this ${key} short. Put the value in quotes.`,
    );
  const hopeless = whyNeverMatches(key, value);
  if (hopeless !== undefined) return problem(line, 'warning', key === 'scheme' ? key : 'never-matches', hopeless);
  if (key === 'password' && section.scheme === 'ssh') {
    return problem(
      line,
      'warning',
      'ssh-password',
      'A password for ssh is ignored. Use an ssh agent or key, or save it with Save Credential.',
    );
  }
  if (key === 'port' && parsePort(value) === undefined)
    return problem(line, 'error', 'port', 'This port is not a number, so the section is not used. Correct it.');
  if (key === 'password_encoding' && !encodings.includes(value)) {
    return problem(
      line,
      'error',
      'unknown-encoding',
      `This password_encoding is unknown. Use one of: ${encodings.join(', ')}.`,
    );
  }
  if (key === 'verify_certificates' && parseBoolean(value) === undefined) {
    return problem(line, 'error', 'not-boolean', 'verify_certificates must be yes or no. Certificates are verified.');
  }
  return undefined;
}

function entryOf(
  { name, line, scheme, host, port, path, user, password, encoding, token }: AuthSection,
  encodings: readonly string[],
): FileEntry {
  const hosts = host === undefined ? 'any host' : host.replace(/^\./, '*.');
  const stored =
    encoding === 'plain' || encoding === 'base64'
      ? password === undefined
        ? null
        : 'password'
      : `password from ${encodings.includes(encoding) ? encoding : 'an unknown store'}`;
  const scope = `${scheme === undefined ? '' : `${scheme}://`}${hosts}${port === undefined ? '' : `:${port}`}${path ?? ''}`;
  return { line, name, user: user ?? null, scope, secret: token === undefined ? stored : 'token' };
}
