/** The notes that Git keeps of its last commands. It has no use for a spoilt one, but fails rather than replace it. */
import type { Obstacle } from '../../checks/obstacles';
import { readRaw, type Repository } from './repository';

const REF = /^([0-9a-f]{40,64}\s|[0-9a-f]{40,64}$|ref: )/;
const UNFINISHED = 'Without it, Git forgets that work. What is staged stays, for you to commit.';

/** The file, what a sound one looks like, and what the user must know. */
const MARKS: readonly (readonly [name: string, sound: RegExp, text: string])[] = [
  ['ORIG_HEAD', REF, 'so Git cannot merge or pull. It only said where HEAD was before.'],
  ['MERGE_HEAD', REF, `so the merge cannot be committed. ${UNFINISHED}`],
  ['CHERRY_PICK_HEAD', REF, `so the cherry-pick cannot go on. ${UNFINISHED}`],
  ['REVERT_HEAD', REF, `so the revert cannot go on. ${UNFINISHED}`],
  ['MERGE_RR', /^$|^[0-9a-f]{40,64}[.\t].*[^\0]\0$/s, 'so Git cannot commit. It only listed conflicts for rerere.'],
];

export async function spoiltMarks({ own, shop }: Repository): Promise<Obstacle[]> {
  const found = MARKS.map(async ([name, sound, effect]): Promise<Obstacle[]> => {
    const content = await readRaw(own, name);
    if (content === undefined || sound.test(content)) return [];
    const subject = shop.pathOf(own.clone(name));
    const text = `${subject} is damaged, ${effect} The command sets the file aside.`;
    const { step } = await shop.setAside(own.clone(name), own);
    return [{ code: 'ref-broken', severity: 'error', subject, text, steps: [step] }];
  });
  return (await Promise.all(found)).flat();
}
