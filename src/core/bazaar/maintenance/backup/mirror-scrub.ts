/** Takes the secrets out of a mirror that has some: earlier versions copied every file, and most of them as they were. */
import { posix } from 'node:path';
import { parseConfigFile } from '../../../support/config-file';
import { decodeText } from '../../../support/decode-text';
import { limits } from '../../../support/limits';
import { displayUrl } from '../../../support/location';
import type { Transport } from '../../../transport/transport';
import { failureOf } from '../../lock-removal';
import { unlessDamaged } from './context';
import { listItems, outside } from './items';
import { belongsInMirror } from './mirror-files';
import { adapterOf } from './mirror-settings';
import { MIRROR_MARK } from './names';
import { cleanSettings, mentionsSecret, withoutLogins, type Cleaning } from './secrets';

const HISTORY = ['packs', 'indices', 'upload', 'obsolete_packs'];
const isSearched = outside('checkout', MIRROR_MARK, ...HISTORY.map((name) => `repository/${name}`));
const PACK_PART = /\.(pack|[ritsc]ix)$/;
/** Also under the names that editors and people give to copies. */
const SETTINGS_NAME = /\.conf|^(location|parent|pull|x-pull|bound|references)\b/;

/** Of a password of several lines, only the first line used to be dropped. Where the rest starts cannot be told. */
function hasTailOfSecret(text: string): boolean {
  const count = (pattern: RegExp): number => text.match(pattern)?.length ?? 0;
  return count(/"""|'''/g) > 2 * count(/^[^=\n]*=[ \t]*("""|''')/gm);
}

/** @param original The source's settings. One that is not among them may be the mirror's own. */
function scrubbed(name: string, bytes: Buffer, original: Buffer = Buffer.alloc(0)): Buffer | undefined {
  const text = decodeText(bytes);
  if (name === 'branch.conf' && hasTailOfSecret(text)) return Buffer.from(cleanSettings(text).text);
  const { top, sections } = parseConfigFile(decodeText(original));
  const keeps: Cleaning['keeps'] = (section, { key, value }) =>
    ![top, ...sections].some((each) => each.name === section && each.entries.get(key)?.value === value);
  const clean = adapterOf(SETTINGS_NAME.exec(name)?.[0] ?? '', { keeps })?.(bytes);
  if (!clean) return undefined;
  return clean.secrets.length + clean.unknown.length > 0 || hasSecret(text) ? Buffer.from(clean.text) : bytes;
}

const hasSecret = (text: string): boolean => withoutLogins(text) !== text || mentionsSecret(`${text}\n`);

/**
 * Deletes only what the source has too, byte for byte. Gives what the person should know.
 * @param control One control directory of the mirror.
 * @param original The one that it was copied from, which may be gone.
 */
export async function scrub(control: Transport, original: Transport): Promise<string[]> {
  const notes: string[] = [];
  for (const { path, kind, size, mode } of (await listItems(control, isSearched)).toReversed()) {
    const [name, isStray, place] = [
      posix.basename(path),
      !belongsInMirror(path, kind),
      displayUrl(control.urlOf(path)),
    ];
    // This fails for a folder that still has something.
    if (kind === 'directory' && isStray) await failureOf(control.rmdir(path));
    const hasSettings = SETTINGS_NAME.test(name);
    if (kind !== 'file' || PACK_PART.test(name) || size > limits.configurationBytes || !(isStray || hasSettings))
      continue;
    const bytes = await control.get(path);
    if (isStray && (await unlessDamaged(original.get(path)))?.equals(bytes)) {
      await control.delete(path);
      continue;
    }
    const settings = hasSettings ? await unlessDamaged(original.get(path.replace(/\.conf[^/]*$/, '.conf'))) : undefined;
    const clean = scrubbed(name, bytes, settings);
    if (clean && !clean.equals(bytes)) {
      await control.put(path, clean, mode);
      notes.push(`What could be a password was taken out of ${place}.`);
    } else if (!clean && !bytes.includes(0) && hasSecret(decodeText(bytes)))
      notes.push(`${place} may have a password, and may be the only copy of that file. Look at it, and delete it.`);
  }
  return notes;
}
