import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { scratchFolder } from '../scratch';

/** Paths of a new authority's certificate, and of a server's certificate and key that it signed. Needs openssl. */
export function makeCertificates(names = 'IP:127.0.0.1,DNS:localhost') {
  const folder = scratchFolder();
  const [ca, caKey, certificate, key] = ['ca.pem', 'ca.key', 'server.pem', 'server.key'].map((name) =>
    join(folder, name),
  );
  const issue = (...args) =>
    execFileSync(
      'openssl',
      ['req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-days', '2', ...args],
      { stdio: 'pipe' },
    );
  issue('-subj', '/CN=Test authority', '-keyout', caKey, '-out', ca);
  const extensions = ['-addext', `subjectAltName=${names}`, '-addext', 'basicConstraints=critical,CA:FALSE'];
  issue('-subj', '/CN=Test server', '-CA', ca, '-CAkey', caKey, ...extensions, '-keyout', key, '-out', certificate);
  return { ca, certificate, key };
}
