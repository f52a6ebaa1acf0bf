/** Follows a file that holds the path of a directory, such as a linked work tree's `.git`. */
import { decodeText } from '../support/decode-text';
import { withoutTrailing } from '../support/text';
import { ifPresent, LockkeeperError } from '../support/errors';
import { limits } from '../support/limits';
import { localPaths, mayLeaveMachine, normalisePath } from '../support/local-paths';
import { displayUrl } from '../support/location';
import { pathTooLong } from '../support/path-errors';
import type { Transport } from '../transport/transport';

export function readText(root: Transport, path: string, maxBytes = limits.recordBytes): Promise<string | undefined> {
  return ifPresent(root.get(path, maxBytes).then(decodeText));
}

export async function readPointer(file: Transport, maxBytes?: number): Promise<string | undefined> {
  const text = await readText(file, '', maxBytes);
  return text && withoutTrailing('\n', text);
}

/** A path that `source` gives. It stays on the machine of `base`: Windows would sign in to any that a UNC path names. */
export async function resolvePath(base: Transport, reference: string, source: Transport): Promise<Transport> {
  if (reference.length > limits.pathLength) throw pathTooLong(displayUrl(source.url));
  const { local } = base.capabilities;
  const path = local ? localPaths.follow(base.location, reference)?.path : await followOnServer(base, reference);
  if (path === undefined)
    throw damaged(source, 'names a path on another machine, which is not followed. Open that path directly.');
  return local ? base.onSameServer(path).canonical() : base.onSameServer(path);
}

async function followOnServer(base: Transport, reference: string): Promise<string | undefined> {
  const isWindows = /^\/[a-z]:/i.test(base.path);
  const path = isWindows ? reference.replaceAll('\\', '/').replace(/^[a-z]:\//i, '/$&') : reference;
  if (mayLeaveMachine(path)) return undefined;
  return path.startsWith('/') ? respell(base, normalisePath(path)) : normalisePath(`${base.path}/${path}`);
}

/** Git writes real paths. Under a URL such as `/~/project`, they would give a lock a second name. */
async function respell(base: Transport, path: string): Promise<string> {
  const [given, real] = [base.path.split('/'), (await base.canonical()).path.split('/')];
  while (given.length > 1 && given.at(-1) === real.at(-1)) [given, real].forEach((segments) => segments.pop());
  const prefix = real.join('/');
  return path.startsWith(`${prefix}/`) ? given.join('/') + path.slice(prefix.length) : path;
}

export function damaged(file: Transport, explanation: string): LockkeeperError {
  return new LockkeeperError('damaged', `${displayUrl(file.url)} ${explanation}`);
}
