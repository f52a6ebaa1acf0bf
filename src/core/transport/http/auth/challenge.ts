/** Reads `WWW-Authenticate` and its relatives (RFC 9110, section 11). One header may hold many challenges. */

export interface Challenge {
  /** In lower case, as are the parameters' names. */
  readonly scheme: string;
  readonly parameters: ReadonlyMap<string, string>;
  /** The opaque text that some schemes have in place of parameters. */
  readonly token?: string;
}

const ELEMENT = /(?:[^,"]|"(?:[^"\\]|\\.)*"?)+/gs;
const SCHEME = /^([\w!#$%&'*+.^`|~-]+)(?:\s+(?![\s=])(.*))?$/s;
const PARAMETER = /^([\w!#$%&'*+.^`|~-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s"]*))/s;

export function parseChallenges(header = ''): Challenge[] {
  const challenges: { scheme: string; parameters: Map<string, string>; token?: string }[] = [];
  for (const element of (header.match(ELEMENT) ?? []).map((text) => text.trim())) {
    const [, scheme, rest = ''] = SCHEME.exec(element) ?? [];
    const token = /^[\w.~+/-]+=*$/.test(rest) ? rest : undefined;
    if (scheme !== undefined) challenges.push({ scheme: scheme.toLowerCase(), parameters: new Map(), token });
    const [, name, quoted, bare = ''] = token ? [] : (PARAMETER.exec(scheme === undefined ? element : rest) ?? []);
    if (name !== undefined)
      challenges.at(-1)?.parameters.set(name.toLowerCase(), quoted?.replace(/\\(.)/gs, '$1') ?? bare);
  }
  return challenges;
}

export function realmOf(challenge: Challenge | undefined): string {
  return challenge?.parameters.get('realm') ?? '';
}
