import { formatHost, nativePath, parseLocation, type Location } from '../transport/location';

/** Whether a URL or path is `base` or lies below it. */
export function isWithin(place: string, base: string, separator = '/'): boolean {
  return place === base || place.startsWith(base.endsWith(separator) ? base : base + separator);
}

/** The operating system's name for a local URL or path. */
export function pathOf(place: string): string {
  const { host, path } = parseLocation(place);
  return nativePath(host, path);
}

/** A server and the account on it. */
export function originOf(location: Location): string {
  return `${location.scheme}://${encodeURIComponent(location.user ?? '')}@${formatHost(location)}`;
}

/** A location that cannot be parsed is reported by the scan that tries it. */
export function tryParse(place: string): Location | undefined {
  try {
    return parseLocation(place);
  } catch {
    return undefined;
  }
}
