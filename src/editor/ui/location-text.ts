/** Reads a location as a person writes it. This module is pure, and imports nothing of the editor. */
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import {
  displayUrl,
  formatUrl,
  isUrl,
  overSftp,
  parseLocation,
  parseScpForm,
  remoteBackends,
  tryParse,
  type Location,
} from '../../core/doors/locations';
import { LockkeeperError } from '../../core/doors/support';

/** `user@host:path` or `user:password@host`, which would otherwise pass for a relative path. */
const WITHOUT_SCHEME = /^(?![a-z]:[\\/])(?:[^/\\:]+:.*@|[^/\\@]+@[^/\\]+:)/is;
/** Part of a password with a slash in it would pass for the host, port or path, and be shown. */
const AMBIGUOUS = /^[^/]*\/\/[^/[]*:[^/]*\/.*@/s;

export function refuseAmbiguous(text: string): void {
  if (AMBIGUOUS.test(text) && !tryParse(text)) {
    throw new LockkeeperError(
      'bad-location',
      'This URL can be read in two ways. Write "@" in a path as %40, and "/" in a password as %2F.',
    );
  }
}

/** A relative path starts at `base`. No failure repeats a password. */
export function readLocation(input: string, base = homedir()): Location {
  const text = input.trim();
  if (text === '') throw new LockkeeperError('bad-location', 'Enter a URL or a path.');
  const remote =
    isUrl(text) || /^lp:/i.test(text) ? undefined : parseScpForm(text, (name) => existsSync(resolve(base, name)));
  if (remote) return remote;
  if (!isUrl(text) && !/^lp:/i.test(text)) {
    if (WITHOUT_SCHEME.test(text))
      throw new LockkeeperError('bad-location', "Write a server's location as a URL, such as sftp://USER@HOST/PATH.");
    return parseLocation(
      resolve(
        base,
        text.replace(/^~(?=$|[\\/])/, () => homedir()),
      ),
    );
  }
  refuseAmbiguous(text);
  const location = parseLocation(text);
  const { scheme, host } = overSftp(location);
  if (scheme === 'file') return location;
  if (!Object.hasOwn(remoteBackends, scheme)) {
    throw new LockkeeperError(
      'unsupported',
      `${scheme}:// is not supported. Use a path, or one of: ${Object.keys(remoteBackends).join(', ')}.`,
    );
  }
  if (host === '') throw new LockkeeperError('bad-location', `This URL names no host. Write ${scheme}://HOST/PATH.`);
  return location;
}

/** What goes into the setting: a path, or a URL without its password. */
export function settingText(location: Location): string {
  return displayUrl(formatUrl(location));
}
