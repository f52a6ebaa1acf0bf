import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder, writeFiles } from '../scratch';
import { freePort, startServerProcess } from './process';
import { serverPrograms } from './programs';

/**
 * Serves `root`, in one process that stays the user who started it. `rules` go in its server block, where
 * `$USERS` is a password file with `ada`, password `secret`. `tls` is from `makeCertificates`.
 */
export async function startNginx({ root = scratchFolder(), rules = '', tls = undefined } = {}) {
  const [folder, port] = [scratchFolder(), await freePort()];
  const kinds = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
  writeFiles(folder, {
    users: 'ada:{PLAIN}secret\n',
    'nginx.conf': `daemon off; master_process off; pid ${folder}/pid; error_log stderr; events {}
http {
  ${kinds.map((kind) => `${kind}_temp_path ${folder}/temp;`).join(' ')}
  default_type application/octet-stream; types { text/html html; }
  log_format short '$status $remote_user $request_uri'; access_log ${folder}/access short;
  server {
    listen 127.0.0.1:${port} ${tls ? 'ssl' : ''}; root ${root};
    ${tls ? `ssl_certificate ${tls.certificate}; ssl_certificate_key ${tls.key};` : ''}
    ${rules.replaceAll('$USERS', join(folder, 'users'))}
  }
}
`,
  });
  const args = ['-e', 'stderr', '-p', folder, '-c', join(folder, 'nginx.conf')];
  return {
    ...(await startServerProcess(serverPrograms.nginx, args, { port })),
    root,
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}`,
    /** Each as `STATUS USER PATH`. */
    requests: () => readFileSync(join(folder, 'access'), 'utf8').split('\n').filter(Boolean),
  };
}
