/** The one place that converts between a system's own paths and the host and path of a `file:` location. */
import { posix, win32 } from 'node:path';

/** On Windows `C:\a` is `/C:/a` with no host, and `\\Server\Share\a` is `/share/a` on `server`. */
export interface LocalPlace {
  readonly host: string;
  readonly path: string;
}

export interface PathRules {
  /** Whether paths start at a drive or a share, and are found in any letter case. */
  readonly isWindows: boolean;
  /** A relative path is taken from `directory`, or else from the current one. */
  fromNative(native: string, directory?: string): LocalPlace;
  /** From the unescaped parts of a `file:` URL. */
  fromUrl(host: string, path: string): LocalPlace;
  toNative(place: LocalPlace): string;
  /** Whether it names one place, wherever the current directory is. */
  isWhole(place: LocalPlace): boolean;
  isRoot(place: LocalPlace): boolean;
  /** Where a path leads that a file in `base` gives. Gives `undefined` unless that is surely on the same machine. */
  follow(base: LocalPlace, reference: string): LocalPlace | undefined;
}

/** `..` never removes the first `kept` segments. */
export function normalisePath(path: string, kept = 0): string {
  const segments: string[] = [];
  for (const segment of path.split('/')) {
    if (segment === '..') segments.splice(Math.max(kept, segments.length - 1));
    else if (segment !== '' && segment !== '.') segments.push(segment);
  }
  return `/${segments.join('/')}`;
}

/** Windows would sign in to any machine that a path of this form names. */
export function mayLeaveMachine(reference: string): boolean {
  return /^[\\/]{2}|^[\\/]\?\?[\\/]|\0/.test(reference);
}

/** Node can make such a name on Windows, but Explorer, Git and Breezy open a device, or the name without its end. */
export function isUnusableOnWindows(name: string): boolean {
  return /[. ]$|[<>:"|?*]|^(con|prn|aux|nul|(com|lpt)[1-9¹²³]) *(\.|$)/i.test(name);
}

const posixRules: PathRules = {
  isWindows: false,
  fromNative: (native, directory = '') => ({ host: '', path: posix.resolve(directory, native) }),
  fromUrl: (host, path) => ({ host: host === 'localhost' ? '' : host, path: normalisePath(path) }),
  toNative: ({ path }) => path,
  isWhole: ({ host }) => host === '',
  isRoot: ({ path }) => path === '/',
  follow: (base, reference) => (mayLeaveMachine(reference) ? undefined : posixRules.fromNative(reference, base.path)),
};

const ON_DRIVE = /^\/[a-z]:(\/|$)/i;
const WSL_HOSTS = ['wsl$', 'wsl.localhost'];

/** The root is given one spelling here. Only the disk knows how the rest is spelt. */
function onDrive(path: string): LocalPlace {
  return { host: '', path: normalisePath(path, 1).replace(/^\/./, (drive) => drive.toUpperCase()) };
}

function onShare(host: string, path: string): LocalPlace {
  return { host: host.toLowerCase(), path: normalisePath(path, 1).replace(/^\/[^/]*/, (share) => share.toLowerCase()) };
}

/** Reads a path that starts at a drive's root or at a server. */
function fromWhole(native: string): LocalPlace | undefined {
  const path = native
    .replaceAll('\\', '/')
    .replace(/^\/(?:\/[?.]|\?\?)\/UNC\//i, '//')
    .replace(/^\/(?:\/[?.]|\?\?)\/([a-z]:)(?:\/|$)/i, '$1/');
  if (/^[a-z]:\//i.test(path)) return onDrive(`/${path}`);
  const [, host, rest = ''] = /^\/\/([^/]+)(.*)$/s.exec(path) ?? [];
  return host === undefined ? undefined : onShare(host, rest);
}

const windowsRules: PathRules = {
  isWindows: true,

  fromNative(native, directory) {
    const whole = fromWhole(native) ?? fromWhole(win32.resolve(directory ?? '', native));
    return whole ?? { host: '', path: normalisePath(native.replaceAll('\\', '/')) };
  },

  fromUrl(host, given) {
    const path = given.replaceAll('\\', '/').replace(/^(\/+[a-z])\|(?=\/|$)/i, '$1:');
    // Programs also write file://C:/a and file:////server/share.
    if (/^[a-z]:(\\|$)/i.test(host)) return onDrive(`/${host.replaceAll('\\', '/')}${path}`);
    const single = path.replace(/^\/+/, '/');
    if (ON_DRIVE.test(single) && /^(localhost)?$/i.test(host)) return onDrive(single);
    if (host !== '') return onShare(host, path);
    return (path === single ? undefined : fromWhole(`/${single}`)) ?? { host, path: normalisePath(path) };
  },

  toNative(place) {
    const { host, path } = place;
    const start = host !== '' ? `//${host}${path}` : ON_DRIVE.test(path) ? path.slice(1) : path;
    // Without its backslash, `S:` is the current directory on that drive.
    return (path !== '/' && windowsRules.isRoot(place) && windowsRules.isWhole(place) ? `${start}/` : start).replaceAll(
      '/',
      '\\',
    );
  },

  isWhole: ({ host, path }) => (host === '' ? ON_DRIVE.test(path) : path !== '/'),
  isRoot: ({ path }) => path.lastIndexOf('/') === 0,

  follow(base, reference) {
    if (/^[a-z]:(?![\\/])|\0/i.test(reference)) return undefined;
    const { host, path } = windowsRules.fromNative(reference, windowsRules.toNative(base));
    const isSame = host === base.host || [host, base.host].every((each) => WSL_HOSTS.includes(each));
    return isSame ? { host: base.host, path } : undefined;
  },
};

export function pathRulesOf(platform: NodeJS.Platform): PathRules {
  return platform === 'win32' ? windowsRules : posixRules;
}

export const localPaths = pathRulesOf(process.platform);
