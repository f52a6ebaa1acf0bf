/** What FTP gives no way to ask, known by which server it is. Of one that is not recognised, the worst is assumed. */
import { formatHost, type Location } from '../../support/location';
import type { Network } from '../network';

export interface ServerTraits {
  /** A directory that is renamed onto another is merged into it, and making one that exists succeeds. */
  readonly mergesDirectories: boolean;
  /** Links are in no listing, and count as absent. */
  readonly hidesLinks: boolean;
  /** APPE replaces what the file held. */
  readonly losesOnAppend?: boolean;
  /** Whether dotted names are listed: all by MLSD, or perhaps only some, as under HideFiles or hide_file. */
  readonly dottedNames: 'in-mlsd' | 'some';
  /** It takes several commands before it has answered the first. */
  readonly pipelines: boolean;
}

const UNKNOWN: ServerTraits = {
  mergesDirectories: true,
  hidesLinks: false,
  dottedNames: 'some',
  pipelines: false,
};
const POSIX: ServerTraits = { ...UNKNOWN, mergesDirectories: false };

/** A greeting can be changed, so some are also known by their features. */
const KNOWN: readonly (readonly [greeting: RegExp, features: RegExp | undefined, ServerTraits])[] = [
  [/\brclone\b/i, undefined, { ...UNKNOWN, hidesLinks: true, losesOnAppend: true, dottedNames: 'in-mlsd' }],
  [/\bProFTPD\b/, /^ MFF modify;UNIX\.group;UNIX\.mode;/m, { ...POSIX, pipelines: true }],
  [/\bPure-FTPd\b/, /^ MLST .*\bsizd\b/m, { ...POSIX, dottedNames: 'in-mlsd' }],
  [/\bpyftpdlib\b/, undefined, { ...POSIX, dottedNames: 'in-mlsd' }],
  [/\bvsFTPd\b/, undefined, { ...POSIX, pipelines: true }],
];

export function traitsOf(greeting: string, features: string): ServerTraits {
  return KNOWN.find(([name, list]) => name.test(greeting) || list?.test(features))?.[2] ?? UNKNOWN;
}

/** What one connection learns, for all connections to that server. */
export interface ServerMemory {
  traits: ServerTraits;
  passiveCommand: 'EPSV' | 'PASV';
}

const memories = (): Map<string, ServerMemory> => new Map();

export function memoryOf(network: Network, location: Location): ServerMemory {
  const servers = network.kept.of(memories);
  const key = `${location.scheme} ${formatHost(location)}`;
  const memory = servers.get(key) ?? { traits: UNKNOWN, passiveCommand: 'EPSV' };
  servers.set(key, memory);
  return memory;
}
