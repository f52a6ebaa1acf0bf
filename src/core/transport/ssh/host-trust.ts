/** Decides whether the built-in client may talk to the holder of a host key. */
import { cancellable } from '../../support/cancellation';
import { LockkeeperError, messageOf } from '../../support/errors';
import { printable } from '../../support/safe-text';
import type { Network } from '../network';
import { appendKnownHost, judgeKey, keyFingerprint, keyType, readKnownHosts, type KnownKey } from './known-hosts';
import { option, type Target } from './target';
import { mayAsk, type Dial } from './vendor';

/** Accepted keys that no file could keep, by host. */
const unsavedKeys = (): Map<string, KnownKey> => new Map();
/** So that parallel connections share one. */
const openQuestions = (): Map<string, Promise<void>> => new Map();

export async function knownKeys(target: Target, network: Network): Promise<KnownKey[]> {
  const saved = await readKnownHosts([...target.userKnownHosts, ...target.globalKnownHosts], target.knownAs);
  const unsaved = network.kept.of(unsavedKeys).get(target.knownAs);
  return unsaved ? [...saved, unsaved] : saved;
}

/** As in ssh, an entry without a port vouches for a key on a port that has no entry. It never makes one "changed". */
export async function trustedKeys(target: Target, network: Network): Promise<KnownKey[]> {
  const known = await knownKeys(target, network);
  if (target.knownAs !== `[${target.hostName}]:${target.port}` || known.some(({ marker }) => !marker)) return known;
  return [...known, ...(await readKnownHosts([...target.userKnownHosts, ...target.globalKnownHosts], target.hostName))];
}

/** Nobody has vouched for the key, and nothing speaks against it. */
export class UnknownHostKey extends LockkeeperError {
  constructor(server: string, description: string) {
    super(
      'host-key',
      `The host key of ${server} is not known yet (${description}). Check and accept it when you are asked, or connect once with ssh.`,
    );
  }
}

export async function confirmHostKey(dial: Dial, host: string, description: string): Promise<void> {
  const detail = `Its host key is not known yet:\n${description}\nCompare the fingerprint with one from the server's administrator.`;
  const answer = mayAsk(dial)
    ? dial.network.prompter?.confirm(`Trust the SSH server ${host}?`, detail, 'Trust and Connect')
    : undefined;
  if (!answer || !(await cancellable(answer, dial.call.signal))) throw new UnknownHostKey(host, description);
}

/** Returns only if the key is known from now on. */
export async function admitKey(target: Target, key: Buffer, dial: Dial): Promise<void> {
  const verdict = judgeKey(await knownKeys(target, dial.network), key);
  const description = `${keyType(key)} ${keyFingerprint(key)}`;
  const refuse = (why: string): LockkeeperError =>
    new LockkeeperError('host-key', printable(`The host key of ${target.server} (${description}) ${why}`));
  if (verdict.state === 'known') return;
  if (verdict.state === 'revoked')
    throw refuse(`is revoked at ${verdict.place}. No login was sent. Tell the server's administrator.`);
  if (verdict.state === 'changed') {
    throw refuse(
      `has changed from the one at ${verdict.place}. Someone may be intercepting the connection, so no login was sent. If the administrator confirms the new key, remove that line.`,
    );
  }
  const checking = option(target, 'stricthostkeychecking');
  if (checking === 'yes')
    throw refuse('is not known, and your ssh config sets StrictHostKeyChecking. Add the key to known_hosts.');
  if (checking === 'no' || checking === 'accept-new') return saveKey(target, key, dial.network);
  if (!mayAsk(dial)) throw new UnknownHostKey(target.server, description);

  const asking = dial.network.kept.of(openQuestions);
  const subject = `${target.knownAs} ${description}`;
  const host =
    target.hostName === target.location.host ? target.server : printable(`${target.server} (${target.hostName})`);
  const answer =
    asking.get(subject) ?? confirmHostKey(dial, host, description).then(() => saveKey(target, key, dial.network));
  asking.set(subject, answer);
  await cancellable(answer, dial.call.signal).finally(() => asking.delete(subject));
}

async function saveKey(target: Target, key: Buffer, network: Network): Promise<void> {
  const [path] = target.userKnownHosts;
  try {
    if (path) await appendKnownHost(path, target.knownAs, key, option(target, 'hashknownhosts') === 'yes');
  } catch (error) {
    network.logger.warn(
      printable(`The host key of ${target.server} is trusted for now, but could not be saved: ${messageOf(error)}`),
    );
  }
  if (judgeKey(await knownKeys(target, network), key).state !== 'unknown') return;
  const place = 'an earlier connection (a restart forgets it)';
  network.kept.of(unsavedKeys).set(target.knownAs, { marker: undefined, type: keyType(key), key, place });
}
