/**
 * The `info` file of a lock directory. bzr wrote flat `key: value` lines whose values are literal;
 * Breezy 3.3 writes YAML, and 3.4 YAML with a nested time. Nothing marks which, so each field is
 * judged alone: it goes to the YAML parser only if it has a form that the flat writer never made.
 */
import { FAILSAFE_SCHEMA, load } from 'js-yaml';
import type { Holder } from '../locks/lock';
import { decodeText } from '../support/decode-text';
import { normaliseText } from '../support/text';

export interface LockInfo {
  readonly holder: Holder;
  readonly nonce: string | null;
}

const KNOWN_KEYS = ['hostname', 'nonce', 'pid', 'start_time', 'user'];
const LAST_SECOND_OF_9999 = 253_402_300_799;

/** Each line is read alone: bzr on Windows wrote the user in UTF-8, and the host in the code page. */
export function decodeRecord(bytes: Buffer): string {
  if (bytes.includes(0)) return decodeText(bytes);
  return normaliseText(
    bytes.toString('latin1').replace(/[^\r\n]+/g, (line) => decodeText(Buffer.from(line, 'latin1'))),
  );
}

/** Gives `undefined` for a corrupt file. An empty one has no fields, and is not corrupt. */
export function parseLockInfo(bytes: Buffer): LockInfo | undefined {
  const text = decodeRecord(bytes);
  const fields = text.includes('\0') ? undefined : splitFields(text);
  if (!fields || (fields.size > 0 && !KNOWN_KEYS.some((key) => fields.has(key)))) return undefined;

  const values = new Map(
    [...fields].filter(([key]) => KNOWN_KEYS.includes(key)).map(([key, lines]) => [key, readValue(lines)]),
  );
  const time = values.get('start_time');
  const nested = typeof time === 'object' && time !== null;
  const textOf = (key: string): string | null => {
    const value = values.get(key);
    const absent = value === '' || (nested && fields.get(key)?.[0]?.trim() === 'null');
    return typeof value === 'string' && !absent ? value : null;
  };
  const seconds = wholeNumber(nested ? (time as Record<string, unknown>).secs_since_epoch : time, LAST_SECOND_OF_9999);
  return {
    nonce: textOf('nonce'),
    holder: {
      user: textOf('user'),
      host: textOf('hostname'),
      pid: wholeNumber(values.get('pid'), 2 ** 32),
      since: seconds === null ? null : new Date(seconds * 1000).toISOString(),
    },
  };
}

/** The flat form. A value is quoted only where Breezy's YAML reader would otherwise misread it. */
export function formatLockInfo(info: {
  host: string;
  nonce: string;
  pid: number;
  seconds: number;
  user: string;
}): Buffer {
  const { host, nonce, pid, seconds, user } = info;
  return Buffer.from(
    `hostname: ${scalar(host)}\nnonce: ${nonce}\npid: ${pid}\nstart_time: ${seconds}\nuser: ${scalar(user)}\n`,
  );
}

function scalar(text: string): string {
  const plain =
    /^\p{L}[^\p{C}\p{Zl}\p{Zp}]*$/u.test(text) && !/: | #|[:\s]$|^(y|n|yes|no|on|off|true|false|null)$/i.test(text);
  if (plain) return text;
  return JSON.stringify(text).replace(/[\x7f-\x9f\u2028\u2029\ufffe\uffff]/g, escapeCharacter);
}

function escapeCharacter(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** Each field's first line, without its key, and the lines that continue it. */
function splitFields(text: string): Map<string, string[]> | undefined {
  const fields = new Map<string, string[]>();
  let lines: string[] | undefined;
  for (const line of text.split('\n')) {
    const [, key, value = ''] = /^([\w-]+):(?:[ \t](.*))?$/s.exec(line) ?? [];
    if (key !== undefined) fields.set(key, (lines = [value]));
    else if (lines && /^[ \t]|^'?$/.test(line)) lines.push(line);
    else if (!['', '---', '...', '{}'].includes(line.trim())) return undefined;
  }
  return fields;
}

function readValue(allLines: string[]): unknown {
  const lines = allLines.slice(0, Math.max(1, allLines.findLastIndex((line) => line.trim() !== '') + 1));
  const [first = '', second = ''] = lines;
  const literal = lines
    .map((line) => line.replace(/^\t/, ''))
    .join('\n')
    .trim();
  const isYaml = lines.length > 1 ? !second.startsWith('\t') : /^(["']).*\1$/s.test(first.trim());
  if (!isYaml) return literal;
  if (first.startsWith('!!binary')) return Buffer.from(lines.slice(1).join(''), 'base64').toString();
  try {
    // The failsafe schema keeps a host such as 0123 as text.
    return (load(`value: ${lines.join('\n')}\n`, { schema: FAILSAFE_SCHEMA }) as { value: unknown }).value;
  } catch {
    return literal;
  }
}

function wholeNumber(value: unknown, max: number): number | null {
  if (typeof value !== 'string' || !/^\d+(\.\d+)?$/.test(value)) return null;
  return Number(value) <= max ? Math.floor(Number(value)) : null;
}
