/** The entries that `svn status` and `svn info` print. */
import { resolve } from 'node:path';
import type { FileLock } from '../../file-locks/file-lock';
import { pathFrom } from '../../file-locks/paths';
import { elementsAt, type XmlElement } from '../xml';

export const SYSTEM = 'subversion';

/** A lock as the server or the working copy records it. */
export type Claim = Required<Pick<FileLock, 'id' | 'owner' | 'since' | 'comment'>>;

export const textAt = (element: XmlElement, ...names: string[]): string | undefined =>
  elementsAt(element, ...names)[0]?.text;

export const attributesAt = (element: XmlElement, name: string): XmlElement['attributes'] =>
  elementsAt(element, name)[0]?.attributes ?? {};

/** svn prints native paths, some of them absolute. The root is `''`. */
export const pathOfEntry = (root: string, { attributes }: XmlElement): string =>
  pathFrom(root, resolve(root, attributes.path ?? ''));

export function claimAt(element: XmlElement, ...names: string[]): Claim | undefined {
  const [lock] = elementsAt(element, ...names, 'lock');
  const id = lock && textAt(lock, 'token');
  if (!lock || !id) return undefined;
  const created = Date.parse(textAt(lock, 'created') ?? '');
  return {
    id,
    owner: textAt(lock, 'owner') || null,
    since: Number.isNaN(created) ? null : new Date(created).toISOString(),
    comment: textAt(lock, 'comment') || null,
  };
}

/** Those of a changelist are printed apart. */
export function statusEntries(status: XmlElement): XmlElement[] {
  return [...elementsAt(status, 'target', 'entry'), ...elementsAt(status, 'changelist', 'entry')];
}
