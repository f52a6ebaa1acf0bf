/** The entries of `lockkeeper.locations`, from every level of settings. */
import { formatUrl, refusedName, type Location } from '../../core/doors/locations';
import { problemAt, type Problem } from '../../core/doors/locks';
import { oneAtATime } from '../../core/doors/support';
import { readLocation, settingText } from '../ui/location-text';
import { locationLists, type LocationList } from '../ui/settings';

export interface Watched {
  /** Its URL, without a password. Only this may be shown. */
  readonly name: string;
  /** Absent where the text is no location. It has the password, if one was written into the setting. */
  readonly location?: Location;
  readonly fault?: Problem;
  /** From user settings. The others come from the workspace's files. */
  readonly personal: boolean;
}

function read(text: string, { base, personal }: LocationList): Watched {
  try {
    const location = readLocation(text, base);
    return { name: formatUrl(location), location, personal };
  } catch (error) {
    return { name: refusedName(text), fault: problemAt(refusedName(text), error), personal };
  }
}

/** Each once. One that both the person and the workspace name counts as the person's. */
export function watchedLocations(): Watched[] {
  const all = locationLists().flatMap((list) => list.texts.map((text) => read(text, list)));
  return all.filter(({ name }, index) => all.findIndex((other) => other.name === name) === index);
}

/** An edit reads a list and writes all of it back, so two at once would lose one. */
const inTurn = oneAtATime();

export function startWatching(location: Location): Promise<void> {
  return inTurn(async () => {
    const list = locationLists().find(({ personal }) => personal);
    if (!list || list.texts.some((text) => read(text, list).name === formatUrl(location))) return;
    await list.write([...list.texts, settingText(location)]);
  });
}

/** Takes it out of every level that has it. */
export function stopWatching(name: string): Promise<void> {
  return inTurn(async () => {
    for (const list of locationLists()) {
      const kept = list.texts.filter((text) => read(text, list).name !== name);
      if (kept.length < list.texts.length) await list.write(kept);
    }
  });
}
