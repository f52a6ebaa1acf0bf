/** Which remotes a typed command signs in to. This module is pure. */
import type { GitRemote } from './answer';

/** Over HTTP or SSH, whose short form is `host:path`. One letter before the colon is a drive. */
export function takesLogin(url: string): boolean {
  return /^((https?|ssh|git\+ssh|ssh\+git):\/\/|[^/\\:]{2,}:(?!:|\/\/))/i.test(url);
}

/** @param words Those of a `SignIn`. */
export function remotesMeant(remotes: readonly GitRemote[], words: readonly string[]): GitRemote[] {
  const named = (word: string): GitRemote[] => remotes.filter(({ name, url }) => word === name || word === url);
  // A URL or a path may stand in a remote's place.
  const place = words.find((word) => named(word).length > 0 || /^([./~]|[\w+]+:\/\/|[\w.-]+@[\w.-]+:)/.test(word));
  const meant = place === undefined ? remotes.filter(({ isDefault }) => isDefault) : named(place);
  return meant.filter(({ url }) => takesLogin(url));
}
