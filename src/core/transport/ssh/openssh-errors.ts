import { LockkeeperError } from '../../support/errors';
import { printable } from '../../support/safe-text';
import { loginRefused } from './vendor';

/** What ssh says at LogLevel VERBOSE when nothing is wrong. */
const CHATTER =
  /^(Authenticated (to|using) |Transferred: |Bytes per second: |OpenSSH_|Warning: Permanently added |Killed by signal )/;

export function withoutChatter(stderr: string): string {
  // The closing figures follow the program's last words, which may have no line break.
  return stderr
    .replace(/Transferred: sent \d+/, '\n$&')
    .split(/[\r\n]+/)
    .filter((line) => !CHATTER.test(line))
    .join('\n')
    .trim();
}

/** Why ssh ended before it had logged in. The host that it names may be a jump host. */
export function loginFailure(server: string, stderr: string, lockedKey: string | undefined): LockkeeperError {
  const text = withoutChatter(stderr);
  const said = printable(text.slice(-400)) || 'it gave no reason';
  if (/HOST IDENTIFICATION HAS CHANGED|REVOKED HOST KEY|Host key verification failed/.test(text)) {
    const details = printable(
      text
        .match(/^(SHA256:|Offending |Host key for |No \S+ host key |The \S+ host key |Host key \S+ .*revoked).*/gm)
        ?.join(' ') ?? said,
      600,
    );
    const remedy = /revoked/i.test(text)
      ? "is revoked. Tell the server's administrator."
      : text.includes('HAS CHANGED')
        ? 'has changed. Someone may be intercepting the connection. If the administrator confirms the new key, remove the old one from known_hosts.'
        : 'is not known. Connect once with ssh to check and accept it.';
    return new LockkeeperError('host-key', `No login was sent to ${server}: a host key ${remedy} ssh said: ${details}`);
  }
  const [, user, host] = /^(\S+)@(\S+): Permission denied \(/m.exec(text) ?? [];
  if (user !== undefined && host !== undefined) return loginRefused(printable(host, 200), user, lockedKey);
  if (/Permission denied \(|Too many authentication failures/.test(text)) {
    return new LockkeeperError(
      'authentication-failed',
      `SSH server ${server} refused the login (${said}). Check the user name and your keys.`,
    );
  }
  if (/Could not resolve|connect to host|open failed|Connection refused|No route to host/.test(text)) {
    return new LockkeeperError(
      'unreachable',
      `${server} cannot be reached (${said}). Check its name and port, and your network.`,
    );
  }
  if (/Unable to negotiate|invalid format|invalid characters/.test(text)) {
    return new LockkeeperError(
      'protocol',
      `ssh cannot talk to ${server} (${said}). Check the URL's port and your ssh config.`,
    );
  }
  return new LockkeeperError('connection-lost', `ssh could not connect to ${server} (${said}). Try again.`);
}
