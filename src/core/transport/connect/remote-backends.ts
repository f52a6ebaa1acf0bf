import type { Location } from '../../support/location';
import type { Backend } from '../backend';
import type { Network } from '../network';

type Factory = (location: Location, network: Network) => Promise<Backend>;

const sftp: Factory = async (location, network) => new (await import('../sftp/backend')).SftpBackend(location, network);
const smart: Factory = async (location, network) =>
  new (await import('../smart/backend')).SmartBackend(location, network);
const http: Factory = async (location, network) => new (await import('../http/backend')).HttpBackend(location, network);
const ftp: Factory = async (location, network) => new (await import('../ftp/backend')).FtpBackend(location, network);

/** Each is loaded when a location first needs it. A backend is cheap, and keeps its state in the network's pool. */
export const remoteBackends: Readonly<Record<string, Factory>> = {
  sftp,
  bzr: smart,
  'bzr+ssh': smart,
  'bzr+http': smart,
  'bzr+https': smart,
  http,
  https: http,
  ftp,
  ftps: ftp,
};
