/** Sets the server's locks beside the working copy's tokens. */
import { join, posix } from 'node:path';
import { inCommandLines } from '../../file-locks/command-lines';
import type { FileLock } from '../../file-locks/file-lock';
import { exists } from '../../file-locks/paths';
import type { Call } from '../../support/cancellation';
import { LockkeeperError, tolerating } from '../../support/errors';
import type { Server } from './server';
import { likelyUserName } from './settings';
import { attributesAt, elementsAt, textAt, type XmlElement } from './xml';

/** A lock as the server or the working copy records it. */
type Claim = Required<Pick<FileLock, 'system' | 'id' | 'owner' | 'since' | 'comment'>>;

export interface Reading {
  /** By path. */
  readonly locks: ReadonlyMap<string, FileLock>;
  /** Tokens of this working copy that the server no longer honours. */
  readonly lost: FileLock[];
  /** The server has a newer version of these, or has deleted them. */
  readonly outdated: ReadonlySet<string>;
}

/** The server sends its locks and what is new, and not its whole tree. */
const STATUS = ['status', '--show-updates', '--ignore-externals'];

/** Only as much of the tree as has these paths. */
export async function readAround(server: Server, paths: readonly string[], call: Call): Promise<Reading> {
  const folders = new Set(paths.map((path) => posix.dirname(path)));
  let [common = '.'] = folders;
  while (common !== '.' && !paths.every((path) => path.startsWith(`${common}/`))) common = posix.dirname(common);
  // A depth of infinity, said aloud, would fetch the names of all that a sparse checkout leaves out.
  const words = folders.size === 1 ? [...STATUS, '--depth=immediates'] : STATUS;
  const status = await tolerating(statusOf(server, words, common === '.' ? '' : common, call), 'bad-location');
  return status ? compare(server, status, paths, call) : readLocks(server, paths, call);
}

/** `also` are asked about even if they are left out here. */
export async function readLocks(server: Server, also: readonly string[], call: Call): Promise<Reading> {
  const status = await statusOf(server, STATUS, '', call);
  if (status) return compare(server, status, also, call);
  const message = 'The server does not have this working copy\'s folder. If it has moved, use "svn switch".';
  throw new LockkeeperError('not-found', message);
}

/** None if the folder is not in the working copy or not on the server, or if svn took its name for another. */
async function statusOf(server: Server, words: string[], folder: string, call: Call): Promise<XmlElement | undefined> {
  const status = await server.read(words, { paths: [folder], signal: call.signal });
  const target = server.local.byPath([status], 'target').get(folder);
  return target && elementsAt(target, 'against')[0] && status;
}

async function compare(server: Server, status: XmlElement, also: readonly string[], call: Call): Promise<Reading> {
  const { local } = server;
  const [claims, tokens] = [new Map<string, Claim | undefined>(), new Map<string, Claim | undefined>()];
  const [outdated, unasked] = [new Set<string>(), new Set<string>()];
  for (const [path, entry] of local.byPath([status], '*', 'entry')) {
    const [here, { item = 'none', props = 'none' }] = [
      attributesAt(entry, 'wc-status'),
      attributesAt(entry, 'repos-status'),
    ];
    claims.set(path, claimAt(entry, 'repos-status'));
    // A missing file keeps its token when its lock is released.
    if (claims.get(path) || here.item !== 'missing') tokens.set(path, claimAt(entry, 'wc-status'));
    if (item !== 'none' || props !== 'none') outdated.add(path);
    if (here['file-external'] === 'true') unasked.add(path);
  }
  for (const path of also) if (!claims.get(path) && !(await exists(join(local.root, path)))) unasked.add(path);
  for (const [path, claim] of await claimsAt(server, await local.urlsOf([...unasked], call), call))
    claims.set(path, claim);

  const me =
    (await likelyUserName(server.url, local.programs.environment)) ?? [...tokens.values()].find(Boolean)?.owner;
  const [locks, lost] = [new Map<string, FileLock>(), [] as FileLock[]];
  for (const [path, claim] of claims) {
    const token = tokens.get(path);
    const mine = claim?.id === token?.id;
    if (claim) locks.set(path, { path, ...claim, mine, elsewhere: !mine && claim.owner === me });
    if (token && !mine) lost.push({ path, ...token, mine, elsewhere: false });
  }
  return { locks, lost, outdated };
}

/** By path. A file that the server does not have is left out, even if it has a lock. */
export async function claimsAt(
  server: Server,
  urls: ReadonlyMap<string, string>,
  { signal }: Call,
): Promise<Map<string, Claim | undefined>> {
  const found = new Map<string, Claim | undefined>();
  for (const group of inCommandLines([...urls.values()]))
    for (const entry of elementsAt(await server.read(['info'], { urls: group, signal }), 'entry'))
      found.set(decodeURIComponent(textAt(entry, 'url') ?? ''), claimAt(entry));
  const plain = [...urls].map(([path, url]) => [path, decodeURIComponent(url)] as const);
  return new Map(plain.filter(([, url]) => found.has(url)).map(([path, url]) => [path, found.get(url)]));
}

function claimAt(element: XmlElement, ...names: string[]): Claim | undefined {
  const [lock] = elementsAt(element, ...names, 'lock');
  const field = (name: string): string | null => (lock && textAt(lock, name)) || null;
  const [id, created] = [field('token'), Date.parse(field('created') ?? '')];
  const since = Number.isNaN(created) ? null : new Date(created).toISOString();
  return id ? { system: 'subversion', id, owner: field('owner'), since, comment: field('comment') } : undefined;
}
