import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder, writeFiles } from '../scratch';
import { freePort, startServerProcess } from './process';

/** Tinyproxy on loopback, with Basic if there is a `user`. Its `output()` names each request. */
export async function startTinyproxy({ user = undefined, password = undefined } = {}) {
  const port = await freePort();
  const config = `Port ${port}\nListen 127.0.0.1\nLogLevel Connect\n${user ? `BasicAuth ${user} ${password}\n` : ''}`;
  const folder = writeFiles(scratchFolder(), { config });
  const server = await startServerProcess('tinyproxy', ['-d', '-c', join(folder, 'config')], { port });
  return { ...server, url: `http://127.0.0.1:${port}` };
}

/** Squid on loopback, with Negotiate if there is a `kdc`, and Digest in the realm "Gate" if there is a `user`. It reaches only loopback. */
export async function startSquid({ user = undefined, password = undefined, kdc = undefined }) {
  const port = await freePort();
  const folder = scratchFolder();
  chmodSync(folder, 0o755);
  const negotiate =
    'auth_param negotiate program /usr/lib/squid/negotiate_kerberos_auth -s GSS_C_NO_NAME\nauth_param negotiate children 1';
  const digest = `auth_param digest program /usr/lib/squid/digest_file_auth ${folder}/users\nauth_param digest children 1\nauth_param digest realm Gate`;
  const config = `
http_port 127.0.0.1:${port}
visible_hostname localhost
dns_nameservers 127.0.0.1
pid_filename none
cache_log /dev/null
access_log none
netdb_filename none
pinger_enable off
cache_mem 1 MB
${kdc ? negotiate : ''}
${user ? digest : ''}
acl known proxy_auth REQUIRED
http_access deny !to_localhost
http_access allow known
http_access deny all
`;
  writeFiles(folder, { config, users: `${user}:${password}\n` });
  const env = { PATH: process.env.PATH, HOME: folder, ...kdc?.serverEnv };
  const server = await startServerProcess('squid', ['-N', '-n', `test${port}`, '-f', join(folder, 'config')], {
    port,
    env,
  });
  return { ...server, url: `http://127.0.0.1:${port}` };
}
