/** What a new control directory and a new branch consist of. */
import { posix } from 'node:path';
import { escapePath, formatOrigin } from '../../support/location';
import { mapBounded } from '../../support/work-queue';
import type { Transport } from '../../transport/transport';
import { META_FORMAT } from '../control-directory';
import { cleanLocation } from '../maintenance/backup/secrets';
import { formatTags } from '../maintenance/control-files/tags';
import type { BranchPlace } from './branch-place';
import { formatTip, isFormatFive, type Position } from './branch-state';

/** By their paths in the control directory. */
type Files = Readonly<Record<string, Buffer | string | typeof FOLDER>>;

export interface NewBranch {
  readonly tip: Position;
  readonly tags: ReadonlyMap<string, string>;
  readonly parent?: string;
}

const FOLDER = null;
const AT_ONCE = 16;

export const controlFiles: Files = {
  'branch-format': `${META_FORMAT}\n`,
  'branch-lock': FOLDER,
  README: 'Bazaar keeps its records in this folder. Change them only through a program such as brz.\n',
};

export function branchFiles(source: BranchPlace, { tip, tags, parent }: NewBranch): Files {
  const marker = branchFormatFor(source);
  return {
    branch: FOLDER,
    'branch/lock': FOLDER,
    'branch/format': `${marker}\n`,
    'branch/last-revision': formatTip(tip),
    'branch/tags': tags.size > 0 ? formatTags(tags) : '',
    'branch/branch.conf': parent ? `parent_location = ${parent.includes(',') ? `"${parent}"` : parent}\n` : '',
    ...(marker.includes('Format 8') && { 'branch/references': '' }),
  };
}

/** The source's, or else the one that Breezy pairs with its repository. */
function branchFormatFor({ marker, repository }: BranchPlace): string {
  if (marker !== undefined && !isFormatFive(marker)) return marker;
  return repository.marker.includes('pack repository format 1')
    ? 'Bazaar Branch Format 6 (bzr 0.15)'
    : 'Bazaar Branch Format 7 (needs bzr 1.6)';
}

/** Relative where both are below one top folder, so that they can be moved together. It never holds a secret. */
export function parentLocation({ control: { root }, name }: BranchPlace, target: Transport): string {
  const [from, to] = [target, root].map(({ location, path }) => `${formatOrigin(location)}/${path.split('/')[1]}`);
  const folder = from === to ? escapePath(posix.relative(target.path, root.path)) : cleanLocation(root.url);
  return `${folder.replace(/\/?$/, '/')}${name === undefined ? '' : `,branch=${encodeURIComponent(name)}`}`;
}

/** @param mode Of the folder around them. Everyone who can use that can use these. */
export async function writeFiles(control: Transport, mode: number | undefined, files: Files): Promise<void> {
  const entries = Object.entries(files);
  for (const isDeep of [false, true])
    await mapBounded(
      entries.filter(([path]) => path.includes('/') === isDeep),
      AT_ONCE,
      async ([path, content]) => {
        if (content === FOLDER) return control.mkdir(path, mode && mode | 0o700);
        await control.putNonAtomic(path, Buffer.from(content), mode && (mode & 0o666) | 0o600);
        await control.flush(path);
      },
    );
  const filled = new Set(entries.map(([path]) => posix.dirname(path)));
  await mapBounded([...filled], AT_ONCE, (path) => control.flush(path));
}
