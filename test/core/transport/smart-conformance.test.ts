import { basename } from 'node:path';
import { after, describe } from 'node:test';
import { Lockkeeper } from '../../../src/core';
import { createBrz } from '../../support/brz';
import { needs } from '../../support/programs';
import { startBrzServe, startSmartWsgi } from '../../support/servers/smart';
import { directoryBehind, transportConformance } from '../../support/transport-conformance';

describe('the smart protocol', needs('brz'), () => {
  const { folder, env } = createBrz();
  const keeper = new Lockkeeper({ environment: env });
  after(() => keeper.close());

  for (const [name, start] of Object.entries({ bzr: startBrzServe, 'bzr+http': startSmartWsgi })) {
    let server;
    transportConformance(name, { links: true, modes: true }, async (context) => {
      const behind = directoryBehind(context, folder);
      return {
        ...behind,
        transport: await keeper.connector.open((await (server ??= start(folder, env))).url(basename(behind.directory))),
      };
    });
  }
});
