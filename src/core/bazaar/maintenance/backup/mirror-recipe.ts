/** What goes into a mirror, and the words for what does not. A secret is dropped before anything is written. */
import { posix } from 'node:path';
import { someOf } from '../../../support/format';
import { displayUrl } from '../../../support/location';
import { mapBounded } from '../../../support/work-queue';
import type { Transport } from '../../../transport/transport';
import { CONTROL } from '../../control-directory';
import { readBranchStates } from './contents';
import { labelOf, plainUrl } from './gaps';
import type { Filter } from './items';
import { belongsInMirror } from './mirror-files';
import { adapterOf, relocator } from './mirror-settings';
import type { CleanSettings } from './secrets';
import { nameShelves, readShelves } from './shelves';
import type { Recipe } from './source';

/** These have a note of their own, or need none. */
const EXPECTED = /^checkout$|^lockkeeper-mirror$|^(branch|branches\/.+)\/bound$|^repository\/upload\//s;

export class MirrorRecipe {
  private readonly strays = new Set<string>();
  /** By their file's URL. */
  private readonly omitted = new Map<string, Omit<CleanSettings, 'text'>>();
  private readonly mirrored: ReadonlySet<string>;

  constructor(private readonly folders: readonly Transport[]) {
    this.mirrored = new Set(folders.map(plainUrl));
  }

  readonly at: Recipe = (folder) => {
    const control = folder.clone(CONTROL);
    const relocate = relocator(folder, this.mirrored);
    const wanted: Filter = (path, kind) => {
      if (belongsInMirror(path, kind)) return true;
      if (!EXPECTED.test(path)) this.strays.add(displayUrl(control.urlOf(path)));
      return false;
    };
    const rewriter = (path: string): ((bytes: Buffer) => Buffer) | undefined => {
      const adapt = adapterOf(posix.basename(path), { relocate });
      if (!adapt) return undefined;
      return (bytes) => {
        const { text, ...omitted } = adapt(bytes);
        this.omitted.set(displayUrl(control.urlOf(path)), omitted);
        return Buffer.from(text);
      };
    };
    return { wanted, rewriter };
  };

  /** @param trees Every folder that may have a working tree. */
  async notes(trees: readonly Transport[]): Promise<string[]> {
    const bound = await mapBounded(this.folders, 16, async (folder) =>
      (await readBranchStates(folder.clone(CONTROL)))
        .filter(({ isBound }) => isBound)
        .map((branch) => `${labelOf(folder, branch)} is bound. Its mirror is not, so commits there stay there.`),
    );
    const settings = [...this.omitted].flatMap(([file, { secrets, unknown }]) => [
      ...(secrets.length > 0 ? [`Passwords in ${file} were left out: ${someOf(secrets)}.`] : []),
      ...(unknown.length > 0
        ? [`Settings in ${file} that could hide a password were left out: ${someOf(unknown)}.`]
        : []),
    ]);
    const strays = someOf([...this.strays].sort());
    return [
      ...(await mapBounded(trees, 16, shelvesNote)).flat(),
      ...bound.flat(),
      ...settings.sort(),
      ...(strays ? [`These are not part of a branch or its history, and were left out: ${strays}.`] : []),
    ];
  }
}

async function shelvesNote(tree: Transport): Promise<string[]> {
  const [control, place] = [tree.clone(CONTROL), displayUrl(tree.url)];
  if (!control.listable)
    return (await control.has('checkout/format')) ? [`Any shelves in ${place} are not in the mirror.`] : [];
  const shelves = await readShelves(control);
  if (shelves.length === 0) return [];
  return [
    `The shelved changes in ${place} are not in the mirror: ${nameShelves(shelves)}. A backup beside ${CONTROL} has them.`,
  ];
}
