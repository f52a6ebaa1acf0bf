/** What the words of an svn command say. This module is pure. */

/** They take no lock on a working copy. */
export const READS =
  /^(ann(otate)?|auth|blame|cat|di(ff)?|export|h(elp)?|\?|import|info|list|log|ls|mergeinfo|p(rop)?(get|list)|pg|pl|praise|st(at(us)?)?)$/;
/** They hold a lock for nearly as long as they run. */
export const WRITES =
  /^(add|changelist|checkout|ci|cl|cleanup|co|commit|copy|cp|del(ete)?|merge|mkdir|move|mv|patch|p(rop)?(del|set)|pd|ps|relocate|remove|ren(ame)?|resolved?|revert|rm|sw(itch)?|up(date|grade)?)$/;
/** The rest. They may wait for an editor or a server with no lock. */
export const LOCKS_BRIEFLY = /^((un)?lock|p(rop)?edit|pe|x-.*)$/;

export const VALUE_OPTIONS = [
  ...['-c', '-F', '-l', '-m', '-r', '-x', '--accept', '--change', '--changelist', '--cl', '--config-dir'],
  ...['--config-option', '--depth', '--diff-cmd', '--diff3-cmd', '--editor-cmd', '--encoding', '--extensions'],
  ...['--file', '--limit', '--message', '--native-eol', '--new', '--old', '--password', '--revision', '--search'],
  ...['--search-and', '--set-depth', '--show-item', '--show-revs', '--strip', '--targets'],
  ...['--trust-server-cert-failures', '--username', '--with-revprop'],
];

/** Without the options and their values. */
export function operandsOf(words: readonly string[]): string[] {
  const operands: string[] = [];
  for (let at = 0; at < words.length; at++) {
    const word = words[at] ?? '';
    if (word === '--') return [...operands, ...words.slice(at + 1)];
    if (!word.startsWith('-')) operands.push(word);
    else if (VALUE_OPTIONS.includes(word) || /^-[gNqRuv]+[cFlmrx]$/.test(word)) at++;
  }
  return operands;
}
