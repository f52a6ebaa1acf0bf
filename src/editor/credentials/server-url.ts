import * as vscode from 'vscode';
import { lookUpScheme } from '../../core/doors/credentials';
import { isUrl, parseLocation, type Location } from '../../core/doors/locations';
import { LockkeeperError } from '../../core/doors/support';
import { refuseAmbiguous } from '../ui/location-text';
import { showInputBox, validatorOf } from '../ui/prompter';

const SCHEMES = ['ssh', 'http', 'https', 'ftp', 'ftps', 'bzr'];

/** No failure repeats the text, which may hold a password. */
export function parseServerUrl(text: string): Location {
  refuseAmbiguous(text);
  const location = isUrl(text.trim()) ? parseLocation(text) : undefined;
  if (!location?.host || !SCHEMES.includes(lookUpScheme(location.scheme))) {
    throw new LockkeeperError(
      'bad-location',
      vscode.l10n.t("Enter a server's URL: sftp, bzr+ssh, http, https, ftp, ftps or bzr."),
    );
  }
  return location;
}

/** Also takes SSH's short form, `git@host:path`, which is left as text. */
export function parseAnyUrl(text: string): Location | string {
  return /^([\w.-]+@[\w.-]+:[^@\s]+|[\w.-]+:(?!\/\/)[^@\s]+\.git)$/.test(text.trim())
    ? text.trim()
    : parseServerUrl(text);
}

/** The URL that a command was given, or else the one that the person types, starting from `value`. */
export async function askForUrl<T>(
  title: string,
  parse: (text: string) => T,
  argument: unknown,
  value?: string,
): Promise<T | undefined> {
  if (typeof argument === 'string') return parse(argument);
  const prompt = vscode.l10n.t('URL of the server or branch');
  const text = await showInputBox({
    title,
    prompt,
    value,
    placeHolder: 'https://user@vcs.example.org/project',
    validateInput: validatorOf(parse),
  });
  return text === undefined ? undefined : parse(text);
}
