// Real FTP servers on loopback. Neither uses an account of this machine.
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { python } from '../brz';
import { findProgram } from '../programs';
import { scratchFolder, writeFiles } from '../scratch';
import { makeCertificates } from './certificates';
import { freePort, startServerProcess } from './process';

/** Root gives up its privileges, so that modes bind the server as they would anyone. */
function startUnprivileged(program, args, port) {
  const options = { port, cwd: '/', env: { PATH: process.env.PATH, HOME: scratchFolder(), LANG: 'C.UTF-8' } };
  if (process.getuid?.() !== 0) return startServerProcess(program, args, options);
  return startServerProcess('setpriv', ['--inh-caps=-all', '--bounding-set=-all', program, ...args], options);
}

/**
 * pyftpdlib, serving `root` as `/`. With `tls` it requires TLS, and `ca` is the certificate to trust.
 * `listing` is `mlsd`, `list`, `nlst`, `nlst-paths` or `nlst-visible` (no dotted names); `without` names commands to remove.
 * `script` replaces ftp-server.py, and gets the same options with `extra` among them.
 */
export async function startFtp({
  users = { ada: 'secret' },
  tls = false,
  root = scratchFolder(),
  listing = 'mlsd',
  without = [],
  script = join(__dirname, 'ftp-server.py'),
  ...extra
} = {}) {
  const port = await freePort();
  const state = writeFiles(scratchFolder(), { log: '', faults: '' });
  const [log, faults] = [join(state, 'log'), join(state, 'faults')];
  const certificates = tls ? makeCertificates() : {};
  const options = { users, root, listing, without, port, log, faults, ...certificates, ...extra };
  const server = await startUnprivileged(python, ['-B', script, JSON.stringify(options)], port);
  const [[firstUser, firstPassword]] = Object.entries(users);
  return {
    ...server,
    root,
    log,
    ca: certificates.ca,
    /** The URL of a path below `root`. `login` is what goes before the `@`. */
    url: (path = '', login = `${firstUser}:${firstPassword}`) =>
      `${tls ? 'ftps' : 'ftp'}://${login && `${login}@`}127.0.0.1:${port}/${path}`,
    /** Every command so far that starts with `prefix`. */
    commands: (prefix = '') =>
      readFileSync(log, 'utf8')
        .split('\n')
        .filter((line) => line && line.startsWith(prefix)),
    /**
     * `{ on, reply, drop, after, times }`: answers a command that starts with `on` by `reply`, by hanging up, or
     * by silence. With `after` the command is carried out first. `dropData` first closes the data connection,
     * and `data` is sent in place of a file or listing.
     */
    fault: (fault) => appendFileSync(faults, `${JSON.stringify(fault)}\n`),
  };
}

/**
 * startFtp with GSSAPI, which refuses unsigned commands unless `allowPlain`. `levels` are those that PROT takes,
 * `service` is the only one whose tickets it accepts, and `privateReplies` makes every reply a 632.
 * A fault may be `{ on, damage }`: alter, unsigned, replay, reorder, split, unproven, alter-data or cut-data.
 */
export async function startGssapiFtp(kdc, options = {}) {
  const server = await startFtp({
    script: join(__dirname, 'ftp-gssapi-server.py'),
    environment: kdc.serverEnv,
    ...options,
  });
  /** The first word of each line, as it travelled. */
  const verbs = () => readFileSync(`${server.log}.wire`, 'utf8').match(/^\S+/gm);
  return { ...server, verbs };
}

/** vsftpd for the user `anonymous`, whose login directory is `root`. `tls` is false, true or `implicit`. */
export async function startVsftpd({ tls = false, root = scratchFolder(), settings = {} } = {}) {
  const port = await freePort();
  const certificates = tls ? makeCertificates() : {};
  const on = [
    'listen',
    'run_as_launching_user',
    'anonymous_enable',
    'write_enable',
    'anon_upload_enable',
    'anon_mkdir_write_enable',
    'anon_other_write_enable',
  ];
  const off = [
    'background',
    'local_enable',
    'anon_world_readable_only',
    'seccomp_sandbox',
    'isolate',
    'isolate_network',
    'port_enable',
  ];
  if (tls) on.push('ssl_enable', 'allow_anon_ssl', 'force_anon_logins_ssl', 'force_anon_data_ssl', 'require_ssl_reuse');
  if (tls === 'implicit') on.push('implicit_ssl');
  const all = {
    ...Object.fromEntries([...on.map((name) => [name, 'YES']), ...off.map((name) => [name, 'NO'])]),
    ...(tls
      ? { rsa_cert_file: certificates.certificate, rsa_private_key_file: certificates.key, ssl_ciphers: 'HIGH' }
      : {}),
    listen_address: '127.0.0.1',
    listen_port: port,
    anon_root: root,
    anon_umask: '022',
    ...settings,
  };
  const folder = writeFiles(scratchFolder(), {
    'vsftpd.conf': Object.entries(all)
      .map(([name, value]) => `${name}=${value}\n`)
      .join(''),
  });
  const server = await startUnprivileged(findProgram('vsftpd'), [join(folder, 'vsftpd.conf')], port);
  return {
    ...server,
    root,
    ca: certificates.ca,
    url: (path = '') => `${tls ? 'ftps' : 'ftp'}://anonymous@127.0.0.1:${port}/~/${path}`,
  };
}
