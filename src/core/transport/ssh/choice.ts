/** What the built-in client cannot honour for a host. */
import { mayHaveTicket } from '../../kerberos/ticket';
import { connect } from 'node:net';
import type { Network } from '../network';
import { exists, readSshFile } from './files';
import { knownKeys } from './host-trust';
import { option, type Target } from './target';

/** Keywords that the built-in client follows, or that change nothing for a session with no terminal and no forwarding. */
const HONOURED = new Set(
  `hostname user port identityfile identitiesonly identityagent userknownhostsfile globalknownhostsfile hostkeyalias
  stricthostkeychecking hashknownhosts preferredauthentications pubkeyauthentication passwordauthentication
  kbdinteractiveauthentication addkeystoagent checkhostip clearallforwardings compression connectionattempts connecttimeout
  controlmaster controlpersist dynamicforward escapechar exitonforwardfailure forwardagent forwardx11 forwardx11timeout
  forwardx11trusted gatewayports gssapidelegatecredentials ignoreunknown ipqos localcommand localforward loglevel
  numberofpasswordprompts permitlocalcommand protocol remotecommand remoteforward requesttty sendenv serveralivecountmax
  serveraliveinterval tcpkeepalive updatehostkeys visualhostkey xauthlocation`.split(/\s+/),
);

/** To ignore one of these would send the login by another way, or to another host, or trust a revoked key. */
const BINDING = ['proxyjump', 'proxycommand', 'canonicalizehostname', 'revokedhostkeys', 'knownhostscommand'];
const PROGRAMS = ['proxyjump', 'proxycommand', 'knownhostscommand'];
const ADDRESSING = ['hostname', 'port', 'hostkeyalias', 'userknownhostsfile'];
const OPENSSH_KEY_TYPES = /-cert-v01@openssh\.com|sk-(ssh-ed25519|ecdsa-sha2-nistp256)@openssh\.com/;
const AGENT_PATIENCE_MS = 1000;

function isSet(target: Target, keyword: string): boolean {
  // `false` is a program's name, too.
  const unset = PROGRAMS.includes(keyword) ? ['none', undefined] : ['no', 'none', undefined];
  return !unset.includes(option(target, keyword));
}

/** Why the built-in client must not connect at all. */
export function builtinObstacle(target: Target): string | undefined {
  const { problems, undecided } = target.config;
  if (problems[0] !== undefined) return `the ssh config cannot be followed (${problems[0]})`;
  const binding = BINDING.find((keyword) => isSet(target, keyword));
  if (binding) return `the ssh config sets ${binding}`;
  const open = [...BINDING, ...ADDRESSING].find((keyword) => undecided.has(keyword));
  return open && `the ssh config sets ${open} under a Match`;
}

/** Why the system's ssh would do better. */
export async function builtinShortfall(target: Target, network: Network): Promise<string | undefined> {
  const { values, undecided } = target.config;
  if (undecided.size > 0) return 'the ssh config has a Match';
  for (const keyword of values.keys()) {
    if (HONOURED.has(keyword) || !isSet(target, keyword)) continue;
    // Distributions turn it on for every host. It counts only for someone who may have a ticket.
    if (keyword !== 'gssapiauthentication' || (await mayHaveTicket(network.environment)))
      return `the ssh config sets ${keyword}`;
  }
  const unexpanded = [...target.identityFiles, ...target.userKnownHosts].find((path) => /^~|%[Cj]/.test(path));
  if (unexpanded) return `only ssh can expand ${unexpanded}`;
  for (const path of target.identityFiles) {
    if (await exists(`${path}-cert.pub`)) return `${path} has a certificate`;
    const text = (await readSshFile(path).catch(() => undefined)) ?? '';
    const body = Buffer.from(text.replace(/-----.*-----/g, ''), 'base64').toString('latin1');
    if (OPENSSH_KEY_TYPES.test(text + body) || /BEGIN (ENCRYPTED )?PRIVATE KEY/.test(text))
      return `${path} is a kind of key that needs OpenSSH`;
  }
  if ((await knownKeys(target, network)).some(({ marker }) => marker === '@cert-authority'))
    return 'known_hosts names a certificate authority';
  const [agent] = target.agents;
  if (agent && OPENSSH_KEY_TYPES.test(await listAgent(agent))) return 'the agent holds a certificate or a security key';
  return undefined;
}

/** The agent's raw list of keys. ssh2 leaves out the types that it does not know. */
function listAgent(path: string): Promise<string> {
  const REQUEST_IDENTITIES = Buffer.from([0, 0, 0, 1, 11]);
  return new Promise((resolve) => {
    let reply = Buffer.alloc(0);
    const socket = connect({ path, signal: AbortSignal.timeout(AGENT_PATIENCE_MS) });
    socket.on('error', () => undefined).on('close', () => resolve(reply.toString('latin1')));
    socket.on('data', (data) => {
      reply = Buffer.concat([reply, data]);
      if (reply.length >= 4 && reply.length >= 4 + reply.readUInt32BE(0)) socket.destroy();
    });
    socket.write(REQUEST_IDENTITIES);
  });
}
