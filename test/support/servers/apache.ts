import { createHash } from 'node:crypto';
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder, writeFiles } from '../scratch';
import { freePort, startServerProcess } from './process';

const MODULES = [
  'mpm_event',
  'authn_core',
  'authn_file',
  'authz_core',
  'authz_user',
  'auth_basic',
  'auth_digest',
  'dir',
  'alias',
];

/** Directives that protect a location. `scheme` is `Basic` or `Digest`. */
export function protect({ scheme = 'Basic', realm = 'Branches', users = { ada: 'secret' }, location = '/' }) {
  const line = ([user, password]) =>
    scheme === 'Basic'
      ? `${user}:{SHA}${createHash('sha1').update(password).digest('base64')}\n`
      : `${user}:${realm}:${createHash('md5').update(`${user}:${realm}:${password}`).digest('hex')}\n`;
  const folder = writeFiles(scratchFolder(), { users: Object.entries(users).map(line).join('') });
  chmodSync(folder, 0o755);
  return `<Location "${location}">\nAuthType ${scheme}\nAuthName "${realm}"\nAuthUserFile ${folder}/users\nRequire valid-user\n</Location>`;
}

/**
 * Directives that protect a location with Negotiate, for the module `auth_gssapi`. `kdc` is what `startKdc` gives,
 * and Apache needs its `serverEnv`.
 */
export function protectWithKerberos(kdc, { location = '/', require = 'valid-user', extra = '' } = {}) {
  return `<Location "${location}">\nAuthType GSSAPI\nAuthName Kerberos\nGssapiCredStore keytab:${kdc.keytab}\nRequire ${require}\n${extra}\n</Location>`;
}

/**
 * Apache on loopback. `auth` is what `protect` takes, `tls` is what `makeCertificates` gives, and `modules` are
 * more names such as `proxy_http`. Started by root, it serves as nobody, so `root` is made readable to all.
 */
export async function startApache({
  root = scratchFolder(),
  auth = undefined,
  tls = undefined,
  extraConfig = '',
  modules = [],
  env = {},
} = {}) {
  const folder = scratchFolder();
  const port = await freePort();
  for (const each of [root, folder]) chmodSync(each, 0o755);
  const loaded = [...new Set([...MODULES, ...(tls ? ['ssl'] : []), ...modules])];
  const config = [
    ...loaded.map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`),
    `ServerRoot ${folder}\nDefaultRuntimeDir ${folder}\nPidFile pid\nServerName 127.0.0.1\nListen 127.0.0.1:${port}`,
    process.getuid() === 0 ? 'User #65534\nGroup #65534' : '',
    `StartServers 1\nDocumentRoot "${root}"\nErrorLog error.log\nCustomLog access.log "%>s %u %m %U"`,
    tls ? `SSLEngine on\nSSLCertificateFile ${tls.certificate}\nSSLCertificateKeyFile ${tls.key}` : '',
    auth ? protect(auth) : '',
    extraConfig,
  ];
  writeFiles(folder, { 'httpd.conf': `${config.join('\n')}\n`, 'error.log': '' });
  const errors = () => readFileSync(join(folder, 'error.log'), 'utf8');
  const options = { port, env: { PATH: process.env.PATH, HOME: folder, ...env } };
  const server = await startServerProcess('apache2', ['-f', join(folder, 'httpd.conf'), '-DFOREGROUND'], options).catch(
    (error) => {
      throw new Error(error.message + errors());
    },
  );
  /** `STATUS USER METHOD PATH` for each request so far. The last may not be written yet. */
  const requests = () => readFileSync(join(folder, 'access.log'), 'utf8').split('\n').slice(0, -1);
  return { ...server, root, url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}`, requests, errors };
}
