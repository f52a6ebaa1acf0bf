/** OpenSSH's wildcards: `*` is any run of characters, and `?` is exactly one. */
export function matchesPattern(pattern: string, text: string): boolean {
  const [wanted, given] = [pattern.toLowerCase(), text.toLowerCase()];
  // Only the latest star is ever tried again. A regular expression tries them all, which a few stars make endless.
  let star: { at: number; taken: number } | undefined;
  let at = 0;
  for (let taken = 0; taken < given.length;) {
    if (wanted[at] === '*') star = { at: ++at, taken };
    else if (wanted[at] === '?' || wanted[at] === given[taken]) [at, taken] = [at + 1, taken + 1];
    else if (star) [at, taken] = [star.at, ++star.taken];
    else return false;
  }
  while (wanted[at] === '*') at++;
  return at === wanted.length;
}

/** A negated pattern that matches overrules all others. */
export function matchesList(patterns: readonly string[], text: string): boolean {
  const matching = patterns.filter((pattern) => matchesPattern(pattern.replace(/^!/, ''), text));
  return matching.length > 0 && !matching.some((pattern) => pattern.startsWith('!'));
}

/** Gives a name that the pattern matches the pattern's capitals, so that it also matches where case counts. */
export function withCapitalsOf(pattern: string, name: string): string {
  const letters = name.split('');
  const pieces = pattern.split('*');
  let at = 0;
  pieces.forEach((piece, index) => {
    if (index > 0 && index === pieces.length - 1) at = name.length - piece.length;
    while (at < name.length && !matchesPattern(piece, name.slice(at, at + piece.length))) at++;
    for (const letter of piece.split('')) {
      if (letter !== letter.toLowerCase()) letters[at] = letter;
      at++;
    }
  });
  return letters.join('');
}
