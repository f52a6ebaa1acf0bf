import { formatHost, formatUrl, isUrl, nativePath, parseLocation, type Location } from './location';

/** Whether a URL or path is `base` or lies below it. */
export function isWithin(place: string, base: string, separator = '/'): boolean {
  return place === base || place.startsWith(base.endsWith(separator) ? base : base + separator);
}

export function overlap(one: string, other: string): boolean {
  return isWithin(one, other) || isWithin(other, one);
}

/** What a scan calls a location in its problems. It holds no password. */
export function nameOf(location: string): string {
  if (!isUrl(location)) return location;
  const parsed = tryParse(location);
  return parsed ? formatUrl(parsed) : location.replace(/:\/\/.*@/s, '://');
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
