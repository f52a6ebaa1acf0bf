import { LockkeeperError } from '../support/errors';
import { displayUrl } from '../support/location';
import { printable } from '../support/safe-text';

export type Component = 'control' | 'tree' | 'branch' | 'repository';

/** The formats that keep their locks in lock directories. */
const knownFormats: Record<Component, RegExp> = {
  control: /^Bazaar(-NG)? meta directory, format 1( \(with colocated branches\))?$/,
  tree: /^Bazaar(-NG Working Tree format 3$| Working Tree Format [456] \()/,
  branch: /^Bazaar(-NG (branch format 5|Branch Reference Format 1)$|-NG Loom branch format \d| Branch Format [678] \()/,
  repository:
    /^Bazaar(-NG (Knit Repository Format 1|Repository format 7)$| (repository format 2a|pack repository format 1|RepositoryFormatKnitPack[56]\w*|development format [28]|Knit Repository Format [34])\b)/,
};

export function isKnownFormat(component: Component, format: string): boolean {
  return knownFormats[component].test(format);
}

/** Fails, naming the format, unless we know where its locks are. */
export function requireKnownFormat(component: Component, format: string, url: string): void {
  if (isKnownFormat(component, format)) return;
  const place = displayUrl(url);
  if (/^\s*</.test(format)) {
    throw new LockkeeperError(
      'protocol',
      `${place} answers with a web page, not with Bazaar's files. It may be a login page: check the URL.`,
    );
  }
  if (format === '' || format.includes('\0')) {
    throw new LockkeeperError(
      'damaged',
      `The ${component} format marker of ${place} is ${format ? 'damaged' : 'empty or missing'}. Restore it from a backup.`,
    );
  }
  const advice = format.startsWith('Bazaar-NG branch, format')
    ? 'It has no lock directories. Convert it with "brz upgrade".'
    : 'Its locks may be elsewhere. Use the program that made it.';
  throw new LockkeeperError(
    'unknown-format',
    `${place} has the unknown ${component} format "${printable(format, 120)}". ${advice}`,
  );
}
