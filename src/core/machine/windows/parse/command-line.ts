/** Windows hands a program one line. This splits it as the C runtime does. */
export function splitCommandLine(line: string): string[] {
  // In the program's path, a backslash escapes nothing.
  const program = /^(?:"[^"]*"?|[^ \t"])*/.exec(line)?.[0] ?? '';
  const words = [program.replaceAll('"', '')];
  let word: string | undefined;
  let isQuoted = false;
  for (const [token, slashes = '', quotes = ''] of line.slice(program.length).matchAll(/(\\*)("+)|\\+|[^]/g)) {
    if (!isQuoted && /^[ \t]$/.test(token)) {
      if (word !== undefined) words.push(word);
      word = undefined;
      continue;
    }
    word = (word ?? '') + (quotes ? '\\'.repeat(slashes.length >> 1) + '"'.repeat(slashes.length % 2) : token);
    for (let left = quotes.length - (slashes.length % 2); left > 0; left--) {
      if (isQuoted && left > 1) [word, left] = [`${word}"`, left - 1];
      else isQuoted = !isQuoted;
    }
  }
  return word === undefined ? words : [...words, word];
}
