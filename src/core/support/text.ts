/** With `\n` line endings and no byte-order mark. */
export function normaliseText(text: string): string {
  // Old DOS tools end a file with Ctrl-Z.
  const body = text.endsWith('\x1a') ? text.slice(0, -1) : text;
  return body.replace(/^\uFEFF+/, '').replace(/\r{1,2}\n|\r/g, '\n');
}

/** A pattern such as `/x+$/` takes quadratic time over a long run that is not at the end. */
export function withoutTrailing(character: string, text: string): string {
  let end = text.length;
  while (text[end - 1] === character) end--;
  return text.slice(0, end);
}
