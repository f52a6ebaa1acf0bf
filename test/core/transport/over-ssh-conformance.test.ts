import { after, describe } from 'node:test';
import { Lockkeeper } from '../../../src/core';
import { needs } from '../../support/programs';
import { startSshd } from '../../support/servers/sshd';
import { directoryBehind, transportConformance } from '../../support/transport-conformance';

describe('over SSH', needs('ssh', 'brz'), () => {
  let starting;
  const keepers = {};
  after(() => Promise.all(Object.values(keepers).map((keeper) => keeper.close())));

  for (const [scheme, ssh] of [
    ['sftp', 'builtin'],
    ['sftp', 'openssh'],
    ['bzr+ssh', 'builtin'],
  ]) {
    transportConformance(`${scheme} (${ssh})`, { links: true, modes: true }, async (context) => {
      const sshd = await (starting ??= startSshd());
      keepers[ssh] ??= new Lockkeeper({ environment: sshd.env, network: () => ({ ssh }) });
      const behind = directoryBehind(context);
      return { ...behind, transport: await keepers[ssh].connector.open(sshd.url(scheme, behind.directory)) };
    });
  }
  after(async () => (await starting)?.stop());
});
