/** What some packs hold of the branches' history. */
import { tolerating } from '../../support/errors';
import { Memo } from '../../support/memo';
import { PageCache } from '../indices';
import { Ancestry, joinGraphs } from '../packs/ancestry';
import { isGrouped } from '../packs/layout';
import { graphOf, type StoredPack } from '../packs/stock';
import { revisionOf } from '../records/keys';
import { Records } from '../records/records';
import { parseRevision, type RevisionFacts } from '../records/texts';
import { Trees } from '../records/trees';
import type { Salvage } from './salvage';
import type { Branch, PackSubject, Subjects } from './subject';
import { isStacked, searchStack, type Absence, type Tip } from './tips';

export type Trouble =
  | { readonly kind: 'unreadable' }
  | ({ readonly kind: 'lost' } & Absence)
  /** A revision below the tip is needed and absent. It has a number if it is on the mainline. */
  | { readonly kind: 'hole'; readonly absent: string; readonly number?: number; readonly absence?: Absence }
  /** It is the tip unless `below` names an older one. */
  | { readonly kind: 'files'; readonly below?: string };

export function absenceOf(trouble: Trouble): Absence | undefined {
  return trouble.kind === 'lost' ? trouble : trouble.kind === 'hole' ? trouble.absence : undefined;
}

export class History {
  readonly ancestry: Ancestry;
  private readonly records: Records;
  private readonly trees: Trees;
  private readonly cache = new PageCache();
  private readonly memo = new Memo();

  /** @param hasLostPack Only then is it worth reading every inventory. */
  constructor(
    { files, format }: PackSubject,
    packs: readonly StoredPack[],
    private readonly subjects: Subjects,
    private readonly hasLostPack = false,
    salvage?: Salvage,
  ) {
    this.ancestry = new Ancestry(salvage ? joinGraphs([graphOf(packs), salvage.revisions]) : graphOf(packs));
    const all = [...Records.of(files, format, packs).list.packs(), ...(salvage?.parts ?? [])];
    this.records = new Records(format, { packs: () => all }, files.call.signal);
    this.trees = new Trees(this.records);
  }

  async troubles(tips: readonly Tip[]): Promise<Map<Tip, Trouble>> {
    const troubles = new Map<Tip, Trouble>();
    for (const tip of tips) {
      const trouble = await this.troubleOf(tip);
      if (trouble) troubles.set(tip, trouble);
    }
    return troubles;
  }

  /** Why neither these packs nor the branch's stack has it, or `undefined` if one does. */
  async whyAbsent(revision: string, branch: Branch): Promise<Absence | undefined> {
    return this.ancestry.has(revision) ? undefined : searchStack(revision, branch, this.subjects, this.cache);
  }

  /** Each revision that cannot be fetched, with one that it needs, which is absent or lacks files. */
  holes(): Promise<ReadonlyMap<string, string>> {
    return this.memo.once('holes', async () => {
      const needy = new Map<string, string>();
      // An absent parent that left nothing wanting is a ghost, which Breezy allows.
      for (const { revision, absent } of await this.edges())
        if (!(await this.trees.isWhole(revision))) needy.set(revision, absent);
      const below = this.ancestry.spread(needy);
      if (!this.hasLostPack) return below;
      const partial = new Map<string, string>();
      for (const revision of this.ancestry.parents.keys())
        if (!below.has(revision) && !(await this.hasItsFiles(revision))) partial.set(revision, revision);
      return new Map([...this.ancestry.spread(partial), ...below]);
    });
  }

  /**
   * Equal pages of inventories are stored once, so in format 2a even a revision with all its ancestors can lack one. In
   * any format, a salvaged one can.
   */
  async hasItsFiles(revision: string): Promise<boolean> {
    return !(isGrouped(this.records.format) || this.hasLostPack) || this.trees.isWhole(revision);
  }

  async withInventory(revisions: readonly string[]): Promise<Set<string>> {
    return new Set((await this.records.find('inventory', revisions)).keys());
  }

  /** A delta is against an ancestor's record, so its base can be absent only where a parent is, or after a salvage. */
  async findAbsentBase(): Promise<string | undefined> {
    if (isGrouped(this.records.format) || (!this.hasLostPack && (await this.edges()).length === 0)) return undefined;
    for (const sort of ['inventory', 'text'] as const) {
      const found = await this.records.all(sort);
      for (const { base } of found.values()) if (base !== undefined && !found.has(base)) return revisionOf(base);
    }
    return undefined;
  }

  factsOf(revision: string): Promise<RevisionFacts> {
    return this.memo.once(`facts ${revision}`, async () => {
      const text = await tolerating(this.records.get('revision', revision), 'damaged');
      return parseRevision(text?.toString('latin1') ?? '');
    });
  }

  private edges(): Promise<{ revision: string; absent: string }[]> {
    return this.memo.once('edges', () => this.records.pacer.through(this.ancestry.edges()));
  }

  private async troubleOf({ revision, number = 1, branch }: Tip): Promise<Trouble | undefined> {
    if (revision === undefined) return { kind: 'unreadable' };
    const { length, absent } = await this.records.pacer.through(this.ancestry.followMainline(revision));
    const absence = absent !== undefined && length < Math.max(number, 1) && (await this.whyAbsent(absent, branch));
    if (absence)
      return length === 0 ? { kind: 'lost', ...absence } : { kind: 'hole', absent, number: number - length, absence };
    if (length === 0) return undefined;

    const needed = (await this.holes()).get(revision);
    if (needed === undefined && (await this.hasItsFiles(revision))) return undefined;
    // A stacked branch leaves most of its files to the other repository.
    if (await isStacked(branch)) return undefined;
    if (needed === undefined || needed === revision) return { kind: 'files' };
    return this.ancestry.has(needed) ? { kind: 'files', below: needed } : { kind: 'hole', absent: needed };
  }
}
