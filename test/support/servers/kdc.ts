// A real MIT KDC, with a realm of its own.
import { execFileSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { scratchFolder, writeFiles } from '../scratch';
import { freePort, startServerProcess } from './process';

const realm = 'LOCKKEEPER.TEST';
const user = 'ada';

export function krb5Conf(port) {
  return `[libdefaults]
default_realm = ${realm}
dns_lookup_kdc = false
dns_lookup_realm = false
dns_uri_lookup = false
dns_canonicalize_hostname = false
qualify_shortname = ""
rdns = false
forwardable = true
udp_preference_limit = 1
[realms]
${realm} = {
  kdc = 127.0.0.1:${port}
}
`;
}

export async function startKdc() {
  const folder = scratchFolder();
  const port = await freePort();
  const [keytab, userKeytab, KRB5_CONFIG] = ['services.keytab', 'user.keytab', 'krb5.conf'].map((name) =>
    join(folder, name),
  );
  writeFiles(folder, {
    'krb5.conf': krb5Conf(port),
    'kdc.conf': `[realms]
${realm} = {
  database_name = ${folder}/principal
  key_stash_file = ${folder}/stash
  kdc_listen = 127.0.0.1:${port}
  kdc_tcp_listen = 127.0.0.1:${port}
}
[logging]
default = STDERR
`,
  });
  const PATH = `${process.env.PATH}:/usr/sbin`;
  const env = { PATH, KRB5_CONFIG, KRB5_KDC_PROFILE: join(folder, 'kdc.conf') };
  const services = ['HTTP', 'ftp', 'host'].flatMap((service) => [`${service}/localhost`, `${service}/127.0.0.1`]);
  const steps = [
    ...[...services, user].map((name) => `addprinc -randkey ${name}`),
    `ktadd -k ${keytab} ${services.join(' ')}`,
    `ktadd -k ${userKeytab} ${user}`,
  ];
  execFileSync('kdb5_util', ['create', '-s', '-P', 'test only'], { env, stdio: 'pipe' });
  execFileSync('kadmin.local', ['-p', 'admin'], { env, input: `${steps.join('\n')}\n`, stdio: 'pipe' });
  chmodSync(folder, 0o755);
  chmodSync(keytab, 0o644);
  const server = await startServerProcess('krb5kdc', ['-n'], { port, env });
  const kinit = (clientEnv, ...options) =>
    execFileSync('kinit', ['-k', '-t', userKeytab, ...options, user], { env: clientEnv });

  async function client({ ticket = 'valid' } = {}) {
    const HOME = scratchFolder();
    const clientEnv = { PATH, HOME, KRB5_CONFIG, KRB5CCNAME: `FILE:${HOME}/tickets` };
    if (ticket === 'valid') kinit(clientEnv);
    if (ticket === 'expired') {
      kinit(clientEnv, '-l', '1s');
      await sleep(2100);
    }
    return clientEnv;
  }
  return {
    ...server,
    realm,
    user,
    keytab,
    client,
    kinit,
    serverEnv: { KRB5_CONFIG, KRB5_KTNAME: keytab, KRB5RCACHETYPE: 'none' },
  };
}
