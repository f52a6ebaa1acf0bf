/** Values that no URL can match, and what to write instead. They are not quoted, since a URL may hold a password. */
import { isIPv6 } from 'node:net';

const SCHEMES = ['ssh', 'http', 'https', 'ftp', 'ftps', 'bzr'];

export function isHostName(text: string): boolean {
  return /^[\p{L}\p{N}._-]+$/u.test(text) || isIPv6(text);
}

/** Whether the text has this host's name, or a pattern such as `*.example.com` that was meant to cover it. */
export function mentionsHost(text: string, host: string): boolean {
  const words = text.toLowerCase().split(/[^\p{L}\p{N}._-]+/u);
  return isIPv6(host)
    ? text.includes(host)
    : words.some((word) => word === host || (word.startsWith('.') && host.endsWith(word)));
}

/** For a key of authentication.conf. */
export function whyNeverMatches(key: string, value: string): string | undefined {
  if (key === 'scheme' && !SCHEMES.includes(value)) {
    const word = value.toLowerCase().replace(/^(bzr|git)\+|:\/*$/g, '');
    const meant = word === 'sftp' ? 'ssh' : word;
    return SCHEMES.includes(meant)
      ? `scheme=${value} never matches. Write scheme=${meant}.`
      : `This scheme never matches. Write one of ${SCHEMES.join(', ')}, or remove the line.`;
  }
  if (key === 'host' && !isHostName(value)) {
    return value.includes('*')
      ? 'A host with * never matches. For all subdomains, start it with a dot: host=.example.com.'
      : "This host never matches. Write only the server's name or address, with scheme, port and path on lines of their own.";
  }
  if (key === 'port' && (Number(value) < 1 || Number(value) > 65535))
    return 'This port never matches. Write a number from 1 to 65535.';
  if (key === 'path' && value !== '' && !value.startsWith('/'))
    return 'This path never matches. Start it with a slash.';
  return undefined;
}
