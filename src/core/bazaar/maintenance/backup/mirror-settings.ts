/** A mirror's settings must mean from there what they meant at the source, and give no way to write to the source. */
import { posix } from 'node:path';
import { parseConfigFile } from '../../../support/config-file';
import { decodeText } from '../../../support/decode-text';
import { ifPresent } from '../../../support/errors';
import { isUrl } from '../../../support/location';
import { withoutUrlPasswords } from '../../../support/safe-text';
import type { Transport } from '../../../transport/transport';
import { readBranchStates } from './contents';
import { unlessDamaged } from './context';
import { absolute, labelOf, plainUrl } from './gaps';

const LOCATION_KEY = /_location$|^(submit|public)_branch$/;
const SECRET_KEY = /password|secret|token/i;

/**
 * @param origin The folder that `copy` is a control directory of.
 * @param mirrored The URLs of all the folders that are mirrored with it.
 */
export async function adaptSettings(
  copy: Transport,
  origin: Transport,
  mirrored: ReadonlySet<string>,
): Promise<string[]> {
  const relocate = (location: string): string => {
    const url = absolute(origin, location);
    if (url === undefined) return location;
    const [, folder = '', branch = ''] = /^(.*?)(,branch=.*)?$/s.exec(url) ?? [];
    if (mirrored.has(folder)) return `${posix.relative(`/${plainUrl(origin)}`, `/${folder}`) || '.'}/${branch}`;
    return isUrl(location) ? location : url;
  };
  const rewrite = async (path: string, change: (text: string) => string): Promise<boolean> => {
    const bytes = await unlessDamaged(copy.get(path));
    const text = bytes && decodeText(bytes);
    if (text === undefined) return false;
    const changed = withoutUrlPasswords(change(text));
    if (changed === text) return false;
    await copy.putNonAtomic(path, Buffer.from(changed), (await copy.stat(path)).mode);
    await copy.flush(path);
    return hasSecret(text);
  };

  const notes: string[] = [];
  for (const branch of await readBranchStates(copy)) {
    const { folder, isBound } = branch;
    const hadSecrets = [
      await rewrite(`${folder}/branch.conf`, (text) => adaptConfiguration(text, relocate)),
      await rewrite(`${folder}/location`, (text) => relocate(text.trim())),
      // Format 5 has a file for each.
      await rewrite(`${folder}/parent`, (text) => `${relocate(text.trim())}\n`),
    ];
    await ifPresent(copy.delete(`${folder}/bound`));
    if (isBound) notes.push(`${labelOf(origin, branch)} is bound. Its mirror is not, so commits there stay there.`);
    if (hadSecrets.includes(true)) notes.push(`Passwords in the settings of ${labelOf(origin, branch)} were left out.`);
  }
  return notes;
}

const keyOf = (line: string): string => /^\s*["']?([\w.-]+)["']?\s*=/.exec(line)?.[1] ?? '';

const hasSecret = (text: string): boolean =>
  withoutUrlPasswords(text) !== text || text.split('\n').some((line) => SECRET_KEY.test(keyOf(line)));

/** Line by line, so that a damaged line does not keep the others from being adapted. */
function adaptConfiguration(text: string, relocate: (location: string) => string): string {
  const adapt = (line: string): string | string[] => {
    const key = keyOf(line);
    if (SECRET_KEY.test(key)) return [];
    if (key === 'bound') return 'bound = False';
    const value = LOCATION_KEY.test(key) ? parseConfigFile(line).top.entries.get(key)?.value : undefined;
    // Breezy fills in `{OPTION}` itself.
    const moved = value && !value.includes('{') ? relocate(value) : value;
    return moved === value ? line : `${key} = "${moved}"`;
  };
  return text.split('\n').flatMap(adapt).join('\n');
}
