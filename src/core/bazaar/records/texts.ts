/** The little that is needed of revisions and inventories. Format 2a has its own forms, and the older ones have XML. */

export interface RevisionFacts {
  /** The name that its branch had when it was committed. */
  readonly nick?: string;
  /** The first line of its message. */
  readonly summary: string;
}

/** What an inventory, or one page of it, cannot do without. */
export interface Needs {
  readonly pages: readonly string[];
  /** For each of the pages, what its other versions have in common with it. */
  readonly places: readonly string[];
  /** Joined keys: a file's id, and the revision that last changed it. */
  readonly texts: readonly string[];
}

const entities: Partial<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

export function unescapeXml(text: string): string {
  return text.replace(/&(?:#(\d{1,7})|(\w+));/g, (whole, code?: string, name?: string) =>
    code && Number(code) <= 0x10ffff
      ? Buffer.from(String.fromCodePoint(Number(code))).toString('latin1')
      : (entities[name ?? ''] ?? whole),
  );
}

/** Keys and texts are kept byte for byte. This is for showing one. */
export const asUnicode = (bytes: string): string => Buffer.from(bytes, 'latin1').toString();

export function parseRevision(text: string): RevisionFacts {
  const bencoded = (name: string): string | undefined => {
    const found = new RegExp(`${name.length}:${name}(\\d+):`).exec(text);
    return found ? text.slice(found.index + found[0].length).slice(0, Number(found[1])) : undefined;
  };
  const element = (start: string): string | undefined => {
    const content = new RegExp(`<${start}>([^<]*)`).exec(text)?.[1];
    return content && unescapeXml(content);
  };
  const [nick, message = ''] = text.startsWith('<')
    ? [element('property name="branch-nick"'), element('message')]
    : [bencoded('branch-nick'), bencoded('message')];
  return { nick: nick && asUnicode(nick), summary: asUnicode(message.split('\n', 1)[0] ?? '') };
}

export function needsOf(text: string): Needs {
  const lines = text.split('\n');
  const needs = { pages: [] as string[], places: [] as string[], texts: [] as string[] };
  if (lines[0] === 'chkleaf:') return lines[2] === '1' ? { ...needs, texts: textsInLeaf(lines) } : needs;
  const isPaged = lines[0] === 'chknode:' || lines[0] === 'chkinventory:';
  for (const line of lines) {
    if (isPaged) {
      const page = /[\0 ](sha1:[\da-f]{40})$/.exec(line);
      if (!page?.[1]) continue;
      needs.pages.push(page[1]);
      needs.places.push((lines[0] === 'chknode:' ? lines[4] : '') + line.slice(0, page.index));
      continue;
    }
    const [file, revision] = [/ file_id="([^"]*)"/.exec(line)?.[1], / revision="([^"]*)"/.exec(line)?.[1]];
    if (file && revision) needs.texts.push(unescapeXml(`${file}\0${revision}`));
  }
  return needs;
}

/** After five lines of header, the last being the keys' common start, each key is followed by a count of lines. */
function textsInLeaf(lines: readonly string[]): string[] {
  const texts: string[] = [];
  for (let at = 5; at < lines.length - 1;) {
    const [file, count] = `${lines[4]}${lines[at]}`.split('\0');
    // The entry's lines are its kind and id, its parent, its name, and its revision.
    texts.push(`${file}\0${lines[at + 4]}`);
    at += 1 + Math.max(1, Number(count) || 0);
  }
  return texts;
}
