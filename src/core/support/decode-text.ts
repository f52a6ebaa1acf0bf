import { isUtf8 } from 'node:buffer';

export interface DecodedText {
  /** With `\n` line endings and no byte-order mark. */
  readonly text: string;
  /** Some line was neither UTF-8 nor UTF-16, so it was read as Windows-1252. */
  readonly guessedCodePage: boolean;
}

/** The one place where a saved file becomes text, whatever editor saved it. */
export function decodeFile(bytes: Buffer): DecodedText {
  const wide = utf16Variant(bytes);
  if (wide)
    return { text: normaliseText(new TextDecoder(wide).decode(bytes, { stream: true })), guessedCodePage: false };
  if (isUtf8(bytes)) return { text: normaliseText(bytes.toString()), guessedCodePage: false };
  return { text: normaliseText(decodeMixed(bytes)), guessedCodePage: true };
}

/** Each line is judged alone: bzr on Windows wrote the user in UTF-8, and the host in the code page. */
function decodeMixed(bytes: Buffer): string {
  const codePage = new TextDecoder('windows-1252');
  const lines = bytes.toString('latin1').replace(/^\xef\xbb\xbf/, '');
  return lines.replace(/[^\r\n]+/g, (line) => {
    const raw = Buffer.from(line, 'latin1');
    // Streaming avoids a Node 20 shortcut that reads Windows-1252 as Latin-1.
    return isUtf8(raw) ? raw.toString() : codePage.decode(raw, { stream: true });
  });
}

export function decodeText(bytes: Buffer): string {
  return decodeFile(bytes).text;
}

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

function utf16Variant(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  if (bytes.length < 4 || bytes.length % 2 !== 0) return undefined;
  // Without a mark, ASCII text shows as every second byte being zero.
  if (bytes[0] && !bytes[1] && bytes[2] && !bytes[3]) return 'utf-16le';
  if (!bytes[0] && bytes[1] && !bytes[2] && bytes[3]) return 'utf-16be';
  return undefined;
}
