/** The repository that a branch in some folder has, or would have. */
import { LockkeeperError, tolerating } from '../../support/errors';
import { displayUrl } from '../../support/location';
import { printable } from '../../support/safe-text';
import type { Transport } from '../../transport/transport';
import { CONTROL, readLine } from '../control-directory';
import { requireKnownFormat } from '../formats';
import { packFormatOf } from '../packs/layout';

export interface RepositoryPlace {
  /** The folder that has its `.bzr`. */
  readonly root: Transport;
  /** `.bzr/repository` */
  readonly files: Transport;
  readonly marker: string;
}

export const REPOSITORY = `${CONTROL}/repository`;

export async function repositoryIn(root: Transport): Promise<RepositoryPlace> {
  const files = root.clone(REPOSITORY);
  const marker = (await readLine(files, 'format')) ?? '';
  requireKnownFormat('repository', marker, root.url);
  if (packFormatOf(marker)) return { root, files, marker };
  throw new LockkeeperError(
    'unsupported',
    `${displayUrl(root.url)} has the format "${printable(marker, 120)}", which has no packs. Convert it with "brz upgrade".`,
  );
}

/** As in Breezy, the nearest repository above decides: one that is not shared hides any that is further up. */
export async function sharedAbove(folder: Transport): Promise<RepositoryPlace | undefined> {
  for (let above = folder.parent(); above; above = above.parent()) {
    const files = above.clone(REPOSITORY);
    const [isThere, isShared] = await Promise.all(
      ['format', 'shared-storage'].map((name) => tolerating(files.has(name), 'permission-denied')),
    );
    if (isThere) return isShared ? repositoryIn(above) : undefined;
  }
  return undefined;
}

export function requireSameFormat(source: RepositoryPlace, target: RepositoryPlace): void {
  if (source.marker === target.marker) return;
  const [from, to] = [source, target].map(
    ({ root, marker }) => `${displayUrl(root.url)} has the format "${printable(marker, 120)}"`,
  );
  throw new LockkeeperError(
    'unsupported',
    `The repositories have different formats, so nothing was copied. ${from}, and ${to}. Convert the older one with "brz upgrade", or name another target.`,
  );
}
