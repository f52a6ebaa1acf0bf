/** Learns which key an SSH server takes, and what each key may do there. */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { loginFailure } from '../../transport/ssh/openssh-errors';
import type { Trial } from './answer';
import { inScratchFolder, quote, type Exited, type Place } from './place';
import { runInShell, type Key } from './ssh-keys';

interface Server {
  readonly place: Place;
  readonly command: string;
  /** The arguments that name it. */
  readonly target: readonly string[];
  /** What Git runs there. */
  readonly push: string;
  readonly fetch: string;
  readonly name: string;
  readonly timeoutMs: number;
}

/** A connection of its own, which asks nothing and keeps nothing. */
const OPTIONS = [
  'BatchMode=yes',
  'ControlPath=none',
  'AddKeysToAgent=no',
  'UpdateHostKeys=no',
  'ClearAllForwardings=yes',
  'PermitLocalCommand=no',
].flatMap((option) => ['-o', option]);
/** Of GitHub, Gitea and sourcehut, then GitLab, Bitbucket, gitolite, and GitHub's refusal. */
const GREETING =
  /^Hi (?:there[,:] )?(\S+)! You|Welcome to GitLab, @(\S+)!|logged in as (\S+)\.|^hello (\S+), this is|denied to (\S+)\./m;
const LIST_OF_REFS = /^([0-9a-f]{44}|0000|000eversion)/;
/** Says that there is nothing to push or fetch. */
const FLUSH = '0000';

/** The key that the server takes comes first. */
export async function tryKeys(
  server: Server,
  keys: readonly Key[],
  signal?: AbortSignal,
): Promise<{ key: Key; trial: Trial }[]> {
  const trials = new Map<Key, Trial>();

  async function connect(command: string): Promise<Key | undefined> {
    const run = (...words: string[]): Promise<Exited> =>
      runInShell(server.place, command, ['-v', '-T', '-a', '-x', ...OPTIONS, ...server.target, ...words], {
        input: words.length > 0 ? FLUSH : '',
        deadlineMs: server.timeoutMs,
        signal,
      });
    const pushing = await run(server.push);
    // What comes before is a jump host's.
    const log = pushing.errors.slice(Math.max(0, pushing.errors.lastIndexOf('debug1: Authenticating to ')));
    const isIn = /^(Authenticated to |debug1: Authentication succeeded)/m.test(log);
    if (!isIn && !log.includes('Authentications that can continue'))
      throw loginFailure(server.name, withoutDebug(pushing.errors), undefined);
    const keysAfter = (label: string): Key[] =>
      [...log.matchAll(new RegExp(`^debug1: (?:${label}): (.*)`, 'gm'))].flatMap(
        ([, line = '']) =>
          keys.find(({ fingerprint, file }) => line === file || (fingerprint && line.includes(fingerprint))) ?? [],
      );
    const accepted = keysAfter('Server accepts key');
    const offered = keysAfter('Offering public key|Trying private key');
    const used = isIn ? offered.at(-1) : undefined;
    const faultOf = ({ file }: Key): string | undefined => log.split(`Load key "${file}": `)[1]?.split(/[\r\n]/)[0];
    const doubtOf = (key: Key): string | undefined => {
      const fault = faultOf(key);
      if (fault) return `ssh cannot load it (${fault}). It must be a private key that only you can read`;
      if (accepted.includes(key)) return 'the server takes it, but it is locked. Add it to your agent with ssh-add';
      // An old kind of key hides its public half too.
      return key.fingerprint ? undefined : 'it is locked. Add it to your agent with ssh-add';
    };
    for (const key of offered.filter((each) => each !== used && !trials.has(each))) {
      const doubt = doubtOf(key);
      trials.set(key, doubt ? { access: null, doubt } : { access: 'refused' });
    }
    if (used && !trials.has(used)) {
      const mayRead = async (): Promise<boolean> => LIST_OF_REFS.test((await run(server.fetch)).output);
      const access = LIST_OF_REFS.test(pushing.output) ? 'write' : (await mayRead()) ? 'read' : 'refused';
      trials.set(used, { access, account: accountIn(pushing) ?? accountIn(await run()) });
    }
    return accepted.find((key) => !faultOf(key)) ?? used;
  }

  const taken = await connect(server.command);
  for (const key of keys) {
    if (trials.has(key)) continue;
    await inScratchFolder(async (folder) => {
      const file = key.file ?? join(folder, 'key.pub');
      if (key.file === undefined) await writeFile(file, `${key.inAgent}\n`, { mode: 0o600 });
      await connect(preferring(server.command, file, key.inAgent !== undefined));
    });
  }
  return [...keys.filter((key) => key === taken), ...keys.filter((key) => key !== taken)].map((key) => ({
    key,
    trial: trials.get(key) ?? { access: null, doubt: 'ssh offers another key before it' },
  }));
}

/** The options go straight after the program, since the first that is given counts. */
function preferring(command: string, file: string, needsAgent: boolean): string {
  const options = ` -o IdentitiesOnly=yes${needsAgent ? '' : ' -o IdentityAgent=none'} -i ${quote(file)}`;
  const program = /^\s*(env\s+)?(\w+=\S*\s+)*("[^"]*ssh(\.exe)?"|'[^']*ssh(\.exe)?'|\S*ssh(\.exe)?)(?=\s|$)/;
  const end = program.exec(command)?.[0].length ?? command.length;
  return command.slice(0, end) + options + command.slice(end);
}

function withoutDebug(errors: string): string {
  return errors.replace(/^(debug\d|OpenSSH_).*\r?\n/gm, '');
}

function accountIn({ output, errors }: Exited): string | undefined {
  return GREETING.exec(`${output}\n${withoutDebug(errors)}`)
    ?.slice(1)
    .find(Boolean);
}
