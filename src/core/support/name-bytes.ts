/**
 * A file's name on a server is bytes, which need not be UTF-8. Each byte that is not stands as a lone surrogate,
 * U+DC80 to U+DCFF, so that the name can be sent back as it came.
 */
import { isUtf8 } from 'node:buffer';

const STAND_IN = /([\udc80-\udcff])/u;
const OFFSET = 0xdc00;

export function decodeName(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let name = '';
  for (let at = 0; at < bytes.length;) {
    const length = [1, 2, 3, 4].find((count) => isUtf8(bytes.subarray(at, at + count)));
    name += length ? bytes.toString('utf8', at, at + length) : String.fromCharCode(OFFSET + bytes.readUInt8(at));
    at += length ?? 1;
  }
  return name;
}

export function encodeName(name: string): Buffer {
  if (!STAND_IN.test(name)) return Buffer.from(name);
  return Buffer.concat(
    name.split(STAND_IN).map((part, index) => (index % 2 ? Buffer.of(part.charCodeAt(0) - OFFSET) : Buffer.from(part))),
  );
}
