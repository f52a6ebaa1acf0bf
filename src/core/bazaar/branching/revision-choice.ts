/** Which revision `--revision` means. As in Breezy, a bare word is tried as a number, a tag and an id, in that order. */
import { LockkeeperError } from '../../support/errors';
import { plural } from '../../support/format';
import { printable } from '../../support/safe-text';
import { shown, START, type BranchState, type Position } from './branch-state';
import { dottedNumbers } from './dotted-numbers';
import type { Graph } from './graph';

interface Choices extends BranchState {
  readonly graph: Graph;
  readonly label: string;
}

export async function chooseRevision(history: Choices, text: string): Promise<Position> {
  const { graph, tip, tags, label } = history;
  const [, prefix, word = ''] = /^(?:(revno|revid|tag|last):)?(.*)$/s.exec(text.trim()) ?? [];
  const bytes = Buffer.from(word).toString('latin1');
  const may = (kind: string): boolean => prefix === undefined || prefix === kind;
  const number = prefix === 'last' ? `-${word || 1}` : may('revno') ? word : '';
  const numbered = /^-?\d+$/.test(number) ? await onMainline(history, Number(number)) : undefined;
  if (numbered) return numbered;
  const revision =
    (/^\d+\.\d+\.\d+$/.test(number) ? await findDotted(history, number) : undefined) ??
    (may('tag') ? tags.get(bytes) : undefined) ??
    (may('revid') && /^[^\0- ]+$/.test(bytes) && (await graph.has(bytes)) ? bytes : undefined);
  if (revision === undefined)
    throw new LockkeeperError(
      'not-found',
      `${label} has no revision "${printable(text, 200)}". It has ${plural(tip.number, 'numbered revision')}. Give a number, a negative number to count from the newest, a tag or a revision's id.`,
    );
  if (await graph.has(revision)) return { revision, number: await numberOf(history, revision) };
  throw new LockkeeperError(
    'not-found',
    `"${printable(text, 200)}" names the revision ${shown(revision)}, which is not in the repository of ${label}. Sprout from a branch that has it.`,
  );
}

async function onMainline({ graph, tip }: Choices, given: number): Promise<Position | undefined> {
  if (Object.is(given, 0)) return START;
  const wanted = given < 0 ? tip.number + 1 + given : given;
  if (wanted < 1 || wanted > tip.number) return undefined;
  let number = tip.number;
  for await (const revision of graph.mainline(tip.revision))
    if (number-- === wanted) return (await graph.has(revision)) ? { revision, number: wanted } : undefined;
  return undefined;
}

async function findDotted({ graph, tip }: Choices, wanted: string): Promise<string | undefined> {
  const numbers = dottedNumbers(tip.revision, await graph.ancestry([tip.revision]));
  return [...numbers].find(([, number]) => number.join('.') === wanted)?.[0];
}

/** The length of its mainline. That is read only until it meets the tip's, whose numbers are known. */
async function numberOf({ graph, tip }: Choices, revision: string): Promise<number> {
  const [own, known] = [graph.mainline(revision), graph.mainline(tip.revision)];
  const [distances, numbers] = [new Map<string, number>(), new Map<string, number>()];
  for (;;) {
    const [{ value: ours }, { value: theirs }] = [await own.next(), await known.next()];
    if (ours) distances.set(ours, distances.size);
    if (theirs) numbers.set(theirs, tip.number - numbers.size);
    const met = [ours, theirs].find((each) => each && distances.has(each) && numbers.has(each));
    if (met) return (numbers.get(met) ?? 0) + (distances.get(met) ?? 0);
    if (!ours && !theirs) return (await graph.parentsOf([...distances.keys()])).size;
  }
}
