/** Sets the server's locks beside the working copy's tokens. */
import { join, posix } from 'node:path';
import { inCommandLines } from '../../file-locks/command-lines';
import type { FileLock } from '../../file-locks/file-lock';
import { exists } from '../../file-locks/paths';
import type { Call } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { elementsAt } from '../xml';
import { attributesAt, claimAt, pathOfEntry, statusEntries, SYSTEM, textAt, type Claim } from './entries';
import type { Server } from './server';
import { likelyUserName } from './user-name';

export interface Reading {
  readonly locks: FileLock[];
  /** Tokens of this working copy that the server no longer honours. */
  readonly lost: FileLock[];
  /** The server has a newer version of these, or has deleted them. */
  readonly outdated: ReadonlySet<string>;
}

/** A folder, and how far below it to look. */
type Scope = readonly [folder: string, depth: 'immediates' | 'infinity'];

const WHOLE: Scope = ['', 'infinity'];

/** Only as much of the tree as has these paths. */
export function readAround(server: Server, paths: readonly string[], call: Call): Promise<Reading> {
  const folders = new Set(paths.map((path) => posix.dirname(path)));
  let [common = '.'] = folders;
  while (common !== '.' && !paths.every((path) => path.startsWith(`${common}/`))) common = posix.dirname(common);
  return readLocks(server, paths, call, [common === '.' ? '' : common, folders.size === 1 ? 'immediates' : 'infinity']);
}

/** The server sends its locks and what is new, and not its whole tree. `also` are asked about even if left out here. */
export async function readLocks(server: Server, also: readonly string[], call: Call, scope = WHOLE): Promise<Reading> {
  const { local } = server;
  const [folder, depth] = scope;
  // A depth of infinity, said aloud, would fetch the names of all that a sparse checkout leaves out.
  const words = [
    'status',
    '--show-updates',
    '--ignore-externals',
    ...(depth === 'infinity' ? [] : [`--depth=${depth}`]),
  ];
  const status = await server.read(words, { paths: [folder], signal: call.signal });
  if (elementsAt(status, 'target', 'against').length === 0) {
    // That folder is not in the working copy, or not on the server.
    if (folder !== '') return readLocks(server, also, call);
    const message = 'The server does not have this working copy\'s folder. If it has moved, use "svn switch".';
    throw new LockkeeperError('not-found', message);
  }

  const [claims, tokens] = [new Map<string, Claim | undefined>(), new Map<string, Claim | undefined>()];
  const [outdated, unasked] = [new Set<string>(), new Set<string>()];
  for (const entry of statusEntries(status)) {
    const path = pathOfEntry(local.root, entry);
    const { item = 'none', props = 'none' } = attributesAt(entry, 'repos-status');
    claims.set(path, claimAt(entry, 'repos-status'));
    tokens.set(path, claimAt(entry, 'wc-status'));
    if (item !== 'none' || props !== 'none') outdated.add(path);
    if (attributesAt(entry, 'wc-status')['file-external'] === 'true') unasked.add(path);
  }
  for (const path of also) if (!claims.get(path) && !(await exists(join(local.root, path)))) unasked.add(path);
  for (const [path, claim] of await claimsAt(server, await local.urlsOf([...unasked], call), call))
    claims.set(path, claim);

  const owners = [...tokens.values()].flatMap((token) => token?.owner ?? []);
  const me = (await likelyUserName(server.url, local.programs.environment)) ?? owners[0];
  const locks = [...claims].flatMap(([path, claim]): FileLock[] => {
    if (!claim) return [];
    const mine = claim.id === tokens.get(path)?.id;
    return [{ system: SYSTEM, path, ...claim, mine, elsewhere: !mine && claim.owner === me }];
  });
  const lost = [...tokens].flatMap(([path, token]): FileLock[] =>
    token && token.id !== claims.get(path)?.id
      ? [{ system: SYSTEM, path, ...token, mine: false, elsewhere: false }]
      : [],
  );
  return { locks, lost, outdated };
}

/** By path. A file that the server does not have is left out, even if it has a lock. */
export async function claimsAt(
  server: Server,
  urls: ReadonlyMap<string, string>,
  { signal }: Call,
): Promise<Map<string, Claim | undefined>> {
  const found = new Map<string, Claim | undefined>();
  for (const group of inCommandLines([...urls.values()])) {
    for (const entry of elementsAt(await server.read(['info'], { urls: group, signal }), 'entry'))
      found.set(decodeURIComponent(textAt(entry, 'url') ?? ''), claimAt(entry));
  }
  const plain = [...urls].map(([path, url]) => [path, decodeURIComponent(url)] as const);
  return new Map(plain.filter(([, url]) => found.has(url)).map(([path, url]) => [path, found.get(url)]));
}
