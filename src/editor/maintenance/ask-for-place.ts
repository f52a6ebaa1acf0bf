import { overSftp, type Location } from '../../core/doors/locations';
import type { Context } from '../state/context';
import { inert } from '../ui/inert';
import { readLocation } from '../ui/location-text';
import { showInputBox, validatorOf } from '../ui/prompter';

/** What the person types needs no consent. So `value`, which they may just accept, must name no server. */
export async function askForPlace(
  { keeper }: Context,
  title: string,
  prompt: string,
  value?: string,
): Promise<Location | undefined> {
  const text = await showInputBox({ title: inert(title), prompt, value, validateInput: validatorOf(readLocation) });
  if (text === undefined) return undefined;
  const place = readLocation(text);
  keeper.logins.noteUrl(overSftp(place), { typed: true });
  return place;
}
