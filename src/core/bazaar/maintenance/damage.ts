/** Compares what `pack-names` lists with what is there. */
import { hasCode, ifPresent, messageOf } from '../../errors';
import type { Transport } from '../../transport/transport';
import { openIndex, requireHeader, type GraphIndex, type PageCache } from '../indices';
import { OBSOLETE, packFile, type PackFormat } from '../packs/layout';
import { hasBothEnds } from '../packs/pack-files';
import type { Finding } from './report';

export interface Fault {
  readonly code: Finding['code'];
  readonly path: string;
  /** Completes "PATH …". */
  readonly detail: string;
  /** A sound copy in `obsolete_packs`. */
  readonly spare?: string;
}

export interface ExaminedPack {
  readonly name: string;
  readonly bytes: number;
  /** Absent if it is at fault. */
  readonly revisions?: GraphIndex;
  readonly faults: readonly Fault[];
}

type Verdict = { readonly bytes: number; readonly index?: GraphIndex } & Partial<Pick<Fault, 'code' | 'detail'>>;

export async function examinePack(
  files: Transport,
  format: PackFormat,
  name: string,
  sizes: readonly number[],
  cache: PageCache,
): Promise<ExaminedPack> {
  const examine = async (suffix: string, size: number | undefined): Promise<Verdict & { fault?: Fault }> => {
    const judge = (path: string): Promise<Verdict> =>
      // A repack may take the file away between two requests.
      (size === undefined
        ? judgePack(files, path)
        : judgeIndex(files, path, size, suffix === 'rix' ? cache : undefined)
      ).catch((error: unknown) => {
        if (!hasCode(error, 'not-found', 'short-read')) throw error;
        return { bytes: 0, code: size === undefined ? 'pack-missing' : 'index-missing', detail: 'is missing' };
      });
    const path = packFile(name, suffix);
    const verdict = await judge(path);
    if (!verdict.code) return verdict;
    const spare = `${OBSOLETE}/${name}.${suffix}`;
    return {
      ...verdict,
      fault: {
        code: verdict.code,
        path,
        detail: verdict.detail ?? '',
        spare: (await judge(spare)).code ? undefined : spare,
      },
    };
  };
  const verdicts = await Promise.all([
    examine('pack', undefined),
    ...format.suffixes.map((suffix, position) => examine(suffix, sizes[position] ?? 0)),
  ]);
  return {
    name,
    bytes: verdicts.reduce((sum, { bytes }) => sum + bytes, 0),
    revisions: verdicts[1]?.index,
    faults: verdicts.flatMap(({ fault }) => fault ?? []),
  };
}

async function sizeOf(files: Transport, path: string): Promise<number> {
  const { kind, size } = await files.stat(path);
  // A link's own size says nothing, so its target is read to the end instead.
  return kind === 'link' ? ((await ifPresent(files.get(path)))?.length ?? 0) : kind === 'file' ? size : 0;
}

async function judgePack(files: Transport, path: string): Promise<Verdict> {
  const bytes = await sizeOf(files, path);
  return (await hasBothEnds(files, path, bytes))
    ? { bytes }
    : { bytes, code: 'pack-size', detail: `is cut short or overwritten: its ${bytes} bytes are not a whole pack` };
}

/** With a cache, the index is opened. Without, only its header is read: a crash often leaves zeros of the right size. */
async function judgeIndex(
  files: Transport,
  path: string,
  listed: number,
  cache: PageCache | undefined,
): Promise<Verdict> {
  const bytes = await sizeOf(files, path);
  if (bytes !== listed) return { bytes, code: 'index-size', detail: `has ${bytes} bytes, not ${listed}` };
  try {
    if (cache) return { bytes, index: await openIndex(files, path, bytes, cache) };
    await requireHeader(files, path, bytes);
    return { bytes };
  } catch (error) {
    if (!hasCode(error, 'damaged')) throw error;
    return {
      bytes,
      code: 'index-unreadable',
      detail: `cannot be read (${messageOf(error).replace(/\.\s.*|\.$/s, '')})`,
    };
  }
}
