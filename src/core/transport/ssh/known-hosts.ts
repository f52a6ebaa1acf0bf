import { createHash, createHmac, randomBytes } from 'node:crypto';
import { appendFile, mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { limits } from '../../support/limits';
import { readSshFile } from './files';
import { matchesList } from './patterns';

export interface KnownKey {
  /** `@revoked` or `@cert-authority`. */
  readonly marker: string | undefined;
  readonly type: string;
  readonly key: Buffer;
  /** The file and line. */
  readonly place: string;
}

export type Verdict =
  { readonly state: 'known' | 'unknown' } | { readonly state: 'revoked' | 'changed'; readonly place: string };

/** The entries for a host, and every revoked key: one that is stolen is no better under another name. */
export function parseKnownHosts(text: string, path: string, name: string): KnownKey[] {
  return text.split('\n').flatMap((line, index) => {
    const [, marker, hosts, type, key] = /^\s*(?:(@\S+)\s+)?([^#@\s]\S*)\s+(\S+)\s+(\S+)/.exec(line) ?? [];
    if (!hosts || !type || !key || (marker !== '@revoked' && !namesHost(hosts, name))) return [];
    return [{ marker, type, key: Buffer.from(key, 'base64'), place: `${path}:${index + 1}` }];
  });
}

export async function readKnownHosts(paths: readonly string[], name: string): Promise<KnownKey[]> {
  const read = async (path: string): Promise<KnownKey[]> =>
    parseKnownHosts((await readSshFile(path, limits.knownHostsBytes)) ?? '', path, name);
  return (await Promise.all(paths.map(read))).flat();
}

function namesHost(hosts: string, name: string): boolean {
  if (hosts.startsWith('|')) return hosts === hashName(name, Buffer.from(hosts.split('|')[2] ?? '', 'base64'));
  return matchesList(hosts.split(','), name);
}

function hashName(name: string, salt: Buffer): string {
  return `|1|${salt.toString('base64')}|${createHmac('sha1', salt).update(name).digest('base64')}`;
}

/** A key of a new type counts as changed. Otherwise an impostor would only have to offer another type. */
export function judgeKey(known: readonly KnownKey[], key: Buffer): Verdict {
  const revoked = known.find((entry) => entry.marker === '@revoked' && entry.key.equals(key));
  if (revoked) return { state: 'revoked', place: revoked.place };
  const plain = known.filter(({ marker }) => marker === undefined);
  if (plain.some((entry) => entry.key.equals(key))) return { state: 'known' };
  const other = plain.find(({ type }) => type === keyType(key)) ?? plain[0];
  return other ? { state: 'changed', place: other.place } : { state: 'unknown' };
}

export function keyType(key: Buffer): string {
  const type = key.length < 4 ? '' : key.toString('latin1', 4, 4 + key.readUInt32BE(0));
  return /^[\w@.-]{1,64}$/.test(type) ? type : 'unknown';
}

export function keyFingerprint(key: Buffer): string {
  return `SHA256:${createHash('sha256').update(key).digest('base64').replace(/=+$/, '')}`;
}

export async function endLastLine(path: string): Promise<void> {
  const text = await readSshFile(path, limits.knownHostsBytes);
  if (text && !text.endsWith('\n')) await appendFile(path, '\n');
}

export async function appendKnownHost(path: string, name: string, key: Buffer, hashed: boolean): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  await endLastLine(path);
  // A name with pattern characters would vouch for other hosts, unless it is hashed.
  const host = hashed || /[^\w.:[\]-]/.test(name) ? hashName(name, randomBytes(20)) : name;
  await appendFile(path, `${host} ${keyType(key)} ${key.toString('base64')}\n`, { mode: 0o600 });
}
