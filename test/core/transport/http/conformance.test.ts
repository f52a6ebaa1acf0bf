import { basename } from 'node:path';
import { after, before, describe } from 'node:test';
import { scratchFolder } from '../../../support/scratch';
import { startNginx } from '../../../support/servers/nginx';
import { needsServers } from '../../../support/servers/programs';
import { startRclone } from '../../../support/servers/rclone';
import { directoryBehind, transportConformance } from '../../../support/transport-conformance';
import { keeperFor } from './fixtures';

const starters = { nginx: (root) => startNginx({ root }), rclone: (root) => startRclone('http', { root }) };

for (const [name, start] of Object.entries(starters)) {
  describe(name, needsServers(name), () => {
    const root = scratchFolder();
    let server;
    before(async () => (server = await start(root)));
    after(() => server.stop());
    // rclone serves a control character in a name as its picture, such as ␊.
    const impossibleNames = name === 'rclone' ? /[\n\r\t]/ : undefined;
    transportConformance(`http on ${name}`, { readOnly: true, listable: false, impossibleNames }, async (context) => {
      const behind = directoryBehind(context, root);
      const url = `http://127.0.0.1:${server.port}/${basename(behind.directory)}`;
      return { ...behind, transport: await keeperFor(context).open(url) };
    });
  });
}
