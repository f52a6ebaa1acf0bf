/** A mirror's settings must mean from there what they meant at the source, and give no way to write to the source. */
import { posix } from 'node:path';
import { parseBoolean } from '../../../support/config-file';
import { decodeText } from '../../../support/decode-text';
import { isUrl } from '../../../support/location';
import type { Transport } from '../../../transport/transport';
import { absolute, plainUrl } from './gaps';
import {
  cleanLocation,
  cleanSettings,
  LOCATION_KEY,
  withoutLogins,
  type Cleaning,
  type CleanSettings,
} from './secrets';

/** Says where a location of the source is, seen from the mirror. */
export type Relocate = (location: string) => string;

/**
 * @param origin The folder whose locations these are.
 * @param mirrored The URLs of all the folders that are mirrored with it.
 */
export function relocator(origin: Transport, mirrored: ReadonlySet<string>): Relocate {
  return (location) => {
    const url = absolute(origin, location);
    if (url === undefined) return location;
    const [, folder = '', branch = ''] = /^(.*?)(,branch=.*)?$/s.exec(url) ?? [];
    if (mirrored.has(folder)) return `${posix.relative(`/${plainUrl(origin)}`, `/${folder}`) || '.'}/${branch}`;
    return isUrl(location) ? location : url;
  };
}

/** How a file of this name is written for a mirror. Gives `undefined` for one that has no settings. */
export function adapterOf(
  name: string,
  { relocate, keeps }: Pick<Cleaning, 'keeps'> & { relocate?: Relocate },
): ((bytes: Buffer) => CleanSettings) | undefined {
  const whole = (clean: (text: string) => string, write: (text: string) => string) => (bytes: Buffer) => {
    const text = decodeText(bytes);
    return { text: write(clean(text)), secrets: clean(text) === text ? [] : [name], unknown: [] };
  };
  const place = (text: string): string => {
    const line = text.trim().split('\n', 1)[0] ?? '';
    return line && relocate ? relocate(line) : line;
  };
  const setting = (key: string, value: string): string => {
    if (!relocate) return value;
    if (key === 'bound') return parseBoolean(value) === false ? value : 'False';
    // Breezy fills in `{OPTION}` itself.
    return LOCATION_KEY.test(key) && value && !value.includes('{') ? relocate(value) : value;
  };
  if (name.endsWith('.conf')) return (bytes) => cleanSettings(decodeText(bytes), { adapt: setting, keeps });
  if (name === 'location') return whole(cleanLocation, place);
  // Format 5 has a file for each.
  if (/^(parent|pull|x-pull|bound)$/.test(name)) return whole(cleanLocation, (text) => `${place(text)}\n`);
  if (name === 'references') return whole(withoutLogins, (text) => text);
  return undefined;
}
