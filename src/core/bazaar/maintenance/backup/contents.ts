/** Reads a control directory under any name and in any state. What is damaged reads as absent. */
import { parseBoolean, parseConfigFile } from '../../../support/config-file';
import { decodeText } from '../../../support/decode-text';
import { limits } from '../../../support/limits';
import { mapBounded } from '../../../support/work-queue';
import type { Transport } from '../../../transport/transport';
import { readLine } from '../../control-directory';
import { PageCache } from '../../indices';
import { readPackNames, type PackNames } from '../../packs/collection';
import { packFile, packFormatOf, type PackFormat } from '../../packs/layout';
import { findFile, readWholeIndex, type RevisionGraph } from '../../packs/pack-files';
import { readTags } from '../control-files/tags';
import { unlessDamaged } from './context';

export interface BranchState {
  /** From the control directory: `branch`, or `branches/NAME`. */
  readonly folder: string;
  /** Of a colocated branch. */
  readonly name?: string;
  /** Absent for a reference, and where it cannot be read. */
  readonly tip?: { readonly number: number; readonly revision: string };
  readonly reference?: string;
  readonly stackedOn?: string;
  readonly isBound: boolean;
  readonly hasSoundSettings: boolean;
}

export interface Packs {
  readonly files: Transport;
  readonly format: PackFormat;
  readonly names: PackNames;
}

export const NO_REVISION = 'null:';

export async function branchFolders(control: Transport): Promise<Pick<BranchState, 'folder' | 'name'>[]> {
  const [hasDefault, list] = await Promise.all([
    control.has(control.listable ? 'branch' : 'branch/format'),
    unlessDamaged(control.get('branch-list', limits.configurationBytes)),
  ]);
  const names = decodeText(list ?? Buffer.alloc(0))
    .split('\n')
    .filter((name) => name.trim() !== '' && isPlainPath(name))
    .slice(0, limits.namedPlaces);
  return [
    ...(hasDefault ? [{ folder: 'branch' }] : []),
    ...names.map((name) => ({ folder: `branches/${name}`, name })),
  ];
}

/** A relative path that stays below where it starts. */
export const isPlainPath = (path: string): boolean =>
  path.length < limits.pathLength && path.split('/').every((part) => !/^\.{0,2}$|\0/.test(part));

export async function readBranchStates(control: Transport): Promise<BranchState[]> {
  return mapBounded(await branchFolders(control), 16, async (branch) => {
    const read = (name: string): Promise<Buffer | undefined> => unlessDamaged(control.get(`${branch.folder}/${name}`));
    const [last, history, reference, bound, settings] = await Promise.all(
      ['last-revision', 'revision-history', 'location', 'bound', 'branch.conf'].map(read),
    );
    const { top, problems } = parseConfigFile(decodeText(settings ?? Buffer.alloc(0)));
    return {
      ...branch,
      tip: parseTip(last, history),
      reference: reference && decodeText(reference).trim(),
      stackedOn: top.entries.get('stacked_on_location')?.value || undefined,
      isBound: !!bound || parseBoolean(top.entries.get('bound')?.value) === true,
      hasSoundSettings: problems.length === 0,
    };
  });
}

/** The tags of a branch, as far as they can be read. */
export async function readTagsOf(control: Transport, folder: string): Promise<Map<string, string>> {
  return readTags((await unlessDamaged(control.get(`${folder}/tags`))) ?? Buffer.alloc(0));
}

function parseTip(last: Buffer | undefined, history: Buffer | undefined): BranchState['tip'] {
  const [, number, revision] = /(\d+) ([^\0- ]{1,1000})\s*$/.exec(last?.toString('latin1', 0, 2000) ?? '') ?? [];
  if (revision !== undefined) return { number: Number(number), revision };
  // Format 5 lists the whole history instead.
  const lines = history?.toString('latin1').split('\n').filter(Boolean);
  return lines && { number: lines.length, revision: lines.at(-1) ?? NO_REVISION };
}

/** @param files `.bzr/repository` */
export async function readPackFormat(files: Transport): Promise<PackFormat | undefined> {
  return packFormatOf((await unlessDamaged(readLine(files, 'format'))) ?? '');
}

export async function readPacks(files: Transport): Promise<Packs | undefined> {
  const format = await readPackFormat(files);
  const names = format && (await unlessDamaged(readPackNames(files, format)));
  return format && names && { files, format, names };
}

export const filesOfPack = (name: string, { suffixes }: PackFormat): string[] =>
  ['pack', ...suffixes].map((suffix) => packFile(name, suffix));

/** The revisions of each of these packs whose index can be read. */
export async function readRevisions(files: Transport, packs: Iterable<string>): Promise<Map<string, RevisionGraph>> {
  const cache = new PageCache();
  const graphs = await mapBounded([...packs], 4, async (name) => {
    const file = await findFile(files, packFile(name, 'rix'));
    const index = file && (await unlessDamaged(readWholeIndex(files, file, cache)));
    return typeof index === 'object' && index.revisions ? [[name, index.revisions] as const] : [];
  });
  return new Map(graphs.flat());
}
