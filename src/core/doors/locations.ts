export {
  displayUrl,
  formatHost,
  formatUrl,
  isLocalUrl,
  isUrl,
  lastSegment,
  parseLocation,
  parseScpForm,
  refusedName,
  unescapeUrl,
  type Location,
} from '../support/location';
export { isWithin, originOf, overlap, pathOf, tryParse } from '../support/places';
export { remoteBackends } from '../transport/connect/remote-backends';
export type { NetworkSettings } from '../transport/network';
export { overSftp } from '../transport/connect/remote-paths';
