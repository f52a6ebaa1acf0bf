import { basename } from 'node:path';
import { after, before, describe } from 'node:test';
import { needs } from '../../../support/programs';
import { startFtp, startVsftpd } from '../../../support/servers/ftp';
import { startProftpd } from '../../../support/servers/proftpd';
import { needsServers, serverPrograms } from '../../../support/servers/programs';
import { startPureFtpd } from '../../../support/servers/pureftpd';
import { startRclone } from '../../../support/servers/rclone';
import { directoryBehind, transportConformance } from '../../../support/transport-conformance';
import { keeperFor } from './keeper';

const servers = [
  ['pyftpdlib', 'python3', () => startFtp(), { modes: true }],
  ['pyftpdlib with TLS', 'openssl', () => startFtp({ tls: true }), { modes: true }],
  [
    'pyftpdlib with LIST and PASV',
    'python3',
    () => startFtp({ listing: 'list', without: ['EPSV'] }),
    { modes: true, links: true },
  ],
  ['pyftpdlib with bare names', 'python3', () => startFtp({ listing: 'nlst', without: ['SITE CHMOD'] }), {}],
  ['pyftpdlib with whole paths', 'python3', () => startFtp({ listing: 'nlst-paths' }), {}],
  ['vsftpd', 'vsftpd', () => startVsftpd(), { links: true }],
  ['vsftpd with TLS', 'vsftpd', () => startVsftpd({ tls: true }), { links: true }],
  [
    'ProFTPD',
    'proftpd',
    () => startProftpd(),
    { modes: true, links: true, omitsDanglingLinks: true, impossibleNames: /[\n*]/ },
  ],
  ['Pure-FTPd', 'pure-ftpd', () => startPureFtpd(), { modes: true, links: true, impossibleNames: /[\n\\]/ }],
];

for (const [name, program, start, traits] of servers) {
  describe(name, program in serverPrograms ? needsServers(program) : needs(program), () => {
    let server;
    before(async () => (server = await start()));
    after(() => server.stop());
    transportConformance('FTP', { impossibleNames: /\n/, ...traits }, async (context) => {
      const behind = directoryBehind(context, server.root);
      return {
        ...behind,
        transport: await keeperFor(context, server).connector.open(server.url(basename(behind.directory))),
      };
    });
  });
}

describe('rclone', needsServers('rclone'), () => {
  const traits = { impossibleNames: /\n/, refusesAppend: true, renameOverwrites: true };
  transportConformance('FTP', traits, async (context) => {
    const server = await startRclone('ftp');
    context.after(() => server.stop());
    const behind = directoryBehind(context, server.root);
    const url = server.url(basename(behind.directory));
    return { ...behind, transport: await keeperFor(context, server).connector.open(url) };
  });
});
