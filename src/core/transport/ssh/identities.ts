/** The keys that the built-in client can offer: the agent's, then those in files. */
import ssh2, { type ParsedKey, type SigningRequestOptions } from 'ssh2';
import { withDeadline } from '../../support/cancellation';
import { printable } from '../../support/safe-text';
import type { Network } from '../network';
import { readSshFile } from './files';
import { option, type Target } from './target';
import { mayAsk, type Dial } from './vendor';

export interface Identity {
  /** Set for a file that needs a passphrase. */
  readonly path?: string;
  /** Absent for an old encrypted file with no `.pub`, which must be unlocked before it can be offered. */
  readonly publicKey: ParsedKey | undefined;
  unlock?(): Promise<ParsedKey | undefined>;
  /** Gives `undefined` if the key stays locked. */
  sign(data: Buffer, options: SigningRequestOptions): Promise<Buffer | undefined>;
}

const MAX_PROMPTS = 3;
const AGENT_PATIENCE_MS = 3000;
/** By the file's text, so that a replaced file is unlocked afresh. */
const unlockedKeys = (): Map<string, ParsedKey> => new Map();
const openPrompts = (): Map<string, Promise<ParsedKey | undefined>> => new Map();

export async function findIdentities(target: Target, dial: Dial): Promise<Identity[]> {
  const [inAgent, found] = await Promise.all([
    Promise.all(target.agents.map((agent) => agentIdentities(agent, dial.network))).then((lists) => lists.flat()),
    Promise.all(target.identityFiles.map((path) => fileIdentity(path, dial))),
  ]);
  const files = found.filter((identity) => identity !== undefined);
  const isConfigured = ({ publicKey }: Identity): boolean =>
    publicKey !== undefined && files.some((file) => file.publicKey?.getPublicSSH().equals(publicKey.getPublicSSH()));
  // Servers allow few tries, so the agent's keys that the config names go first.
  const others =
    option(target, 'identitiesonly') === 'yes' ? [] : inAgent.filter((identity) => !isConfigured(identity));
  return [...inAgent.filter(isConfigured), ...others, ...files];
}

async function agentIdentities(socket: string, { logger }: Network): Promise<Identity[]> {
  const agent = ssh2.createAgent(socket);
  const listing = new Promise<ParsedKey[]>((resolve, reject) =>
    agent.getIdentities((error, keys) => (error ? reject(error) : resolve((keys ?? []) as ParsedKey[]))),
  );
  const keys = await withDeadline(listing, AGENT_PATIENCE_MS, () => new Error('late')).catch(() => {
    logger.debug(printable(`The ssh agent at ${socket} does not answer.`));
    return [];
  });
  return keys.map((publicKey) => ({
    publicKey,
    sign: (data, options) =>
      new Promise((resolve) => agent.sign(publicKey, data, options, (_error, signature) => resolve(signature))),
  }));
}

function parseKey(data: string | Buffer | undefined, passphrase?: string): ParsedKey | undefined {
  try {
    const [key] = data ? [ssh2.utils.parseKey(data, passphrase)].flat() : [];
    return key instanceof Error ? undefined : key;
  } catch {
    return undefined;
  }
}

async function fileIdentity(path: string, dial: Dial): Promise<Identity | undefined> {
  const [text = '', publicText] = await Promise.all(
    [path, `${path}.pub`].map((file) => readSshFile(file).catch(() => undefined)),
  );
  const plain = parseKey(text);
  const embedded = parseKey(embeddedPublicKey(text));
  const publicKey = plain ?? embedded ?? parseKey(publicText);
  const isEncrypted = !plain && (embedded !== undefined || /^(Proc-Type: 4,ENCRYPTED|Encryption: aes)/m.test(text));
  if (!publicKey && !isEncrypted) return undefined;
  const unlock = (): Promise<ParsedKey | undefined> =>
    isEncrypted ? unlockKey(path, text, dial) : Promise.resolve(plain);
  return {
    path: isEncrypted ? path : undefined,
    publicKey,
    unlock,
    async sign(data, { hash }) {
      const key = await unlock();
      const signature: unknown = key?.isPrivateKey() ? key.sign(data, hash) : undefined;
      return Buffer.isBuffer(signature) ? signature : undefined;
    },
  };
}

/** OpenSSH's format keeps the public key in the clear, after the cipher, its derivation and a count. */
function embeddedPublicKey(text: string): Buffer | undefined {
  const bytes = Buffer.from(/BEGIN OPENSSH PRIVATE KEY-+([^-]*)/.exec(text)?.[1] ?? '', 'base64');
  try {
    let offset = 'openssh-key-v1\0'.length;
    for (let field = 0; field < 3; field++) offset += 4 + bytes.readUInt32BE(offset);
    return bytes.subarray(offset + 8, offset + 8 + bytes.readUInt32BE(offset + 4));
  } catch {
    return undefined;
  }
}

async function unlockKey(path: string, text: string, dial: Dial): Promise<ParsedKey | undefined> {
  const unlocked = dial.network.kept.of(unlockedKeys);
  const prompts = dial.network.kept.of(openPrompts);
  if (unlocked.has(text) || !mayAsk(dial)) return unlocked.get(text);
  const prompt = prompts.get(text) ?? askPassphrase(path, text, dial).finally(() => prompts.delete(text));
  prompts.set(text, prompt);
  const key = await prompt;
  if (key) unlocked.set(text, key);
  return key;
}

async function askPassphrase(path: string, text: string, { network, call }: Dial): Promise<ParsedKey | undefined> {
  for (let prompts = 0; prompts < MAX_PROMPTS; prompts++) {
    const message = `${prompts > 0 ? 'That passphrase was wrong. ' : ''}Passphrase of the key ${printable(path)}:`;
    const passphrase = await network.prompter?.ask({ message, secret: true }, call.signal);
    if (!passphrase) return undefined;
    const key = parseKey(text, passphrase);
    if (key) return key;
  }
  return undefined;
}
