import { isUtf8 } from 'node:buffer';
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { normaliseText } from './text';

/** The one place where a saved file becomes text: UTF-8, UTF-16 with its mark, or else Windows-1252. */
export function decodeText(bytes: Buffer): string {
  return normaliseText(legacyHookDecode(bytes, isUtf8(bytes) ? 'utf-8' : 'windows-1252'));
}
