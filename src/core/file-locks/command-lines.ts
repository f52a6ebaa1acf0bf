/** Windows allows 32,767 characters for a whole command line. */
const ARGUMENT_CHARACTERS = 24_000;

/** As few groups as fit on a command line each. */
export function inCommandLines(paths: readonly string[]): string[][] {
  const groups: string[][] = [];
  let room = 0;
  for (const path of paths) {
    const size = path.length + ' "./@"'.length;
    if (size > room) {
      groups.push([]);
      room = ARGUMENT_CHARACTERS;
    }
    groups.at(-1)?.push(path);
    room -= size;
  }
  return groups;
}
