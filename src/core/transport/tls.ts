/** Whom we trust for TLS, on every transport: Node's roots, the system's, and the person's own. */
import {
  createSecureContext,
  rootCertificates,
  type ConnectionOptions,
  type SecureContext,
  type SecureContextOptions,
} from 'node:tls';
import { isIP } from 'node:net';
import { delimiter } from 'node:path';
import { LRUCache } from 'lru-cache';
import type { CredentialQuery } from '../credentials/stores';
import { hasCode, LockkeeperError, messageOf, systemCodeOf } from '../support/errors';
import { fingerprintOf } from '../support/fingerprint';
import { printable } from '../support/safe-text';
import { findBundle, readBundle, type Bundle } from './certificate-bundles';
import { CertificateWanted, loadCertificate, type ClientCertificate } from './client-certificate';
import type { Network } from './network';

const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];

interface Trust {
  readonly context: SecureContext;
  /** Files that were named and gave no certificate. */
  readonly unread: readonly string[];
}

/** What holds for one server alone. */
export interface TlsExtras {
  readonly authorities?: readonly string[];
  readonly client?: ClientCertificate;
  readonly unverified?: boolean;
}

/** Building one blocks for tens of milliseconds. */
const contexts = (): LRUCache<string, Promise<Trust>> => new LRUCache({ max: 16 });

/** For `tls.connect`. Only a server's own section of authentication.conf can turn its verification off. */
export async function tlsOptions(
  query: CredentialQuery,
  network: Network,
  extras: TlsExtras = {},
): Promise<ConnectionOptions> {
  const [{ context: secureContext }, { verifyCertificates }] = await Promise.all([
    trustOf(network, extras),
    network.logins.resolve(query),
  ]);
  return {
    secureContext,
    rejectUnauthorized: verifyCertificates && !extras.unverified,
    host: query.host,
    servername: isIP(query.host) ? undefined : query.host,
  };
}

/** A refused certificate is often the fault of a file that was meant to vouch for it. */
export async function blameUnreadFiles(error: unknown, network: Network, extras: TlsExtras = {}): Promise<unknown> {
  if (error instanceof CertificateWanted) return error;
  const [file] = hasCode(error, 'certificate') ? (await trustOf(network, extras)).unread : [];
  if (file === undefined) return error;
  const advice = `No certificate could be read from ${printable(file)}: check that it exists and is a PEM file.`;
  return new LockkeeperError('certificate', `${advice} ${messageOf(error)}`);
}

async function trustOf(network: Network, { authorities = [], client }: TlsExtras): Promise<Trust> {
  const usesSystem = network.settings().systemCertificates !== false;
  const [bundles, loaded] = await Promise.all([
    findBundles(network, usesSystem, authorities),
    client && loadCertificate(client),
  ]);
  const identity = typeof loaded === 'object' ? loaded : {};
  const key = fingerprintOf(JSON.stringify([bundles, usesSystem, identity]));
  const known = network.kept.of(contexts);
  const trust = known.get(key) ?? buildTrust(bundles, usesSystem, identity);
  known.set(key, trust);
  return trust;
}

async function findBundles(network: Network, usesSystem: boolean, authorities: readonly string[]): Promise<Bundle[]> {
  const { SSL_CERT_FILE, SSL_CERT_DIR = '', CURL_CA_BUNDLE, NODE_EXTRA_CA_CERTS } = network.environment;
  const named = [
    SSL_CERT_FILE,
    ...SSL_CERT_DIR.split(delimiter),
    CURL_CA_BUNDLE,
    NODE_EXTRA_CA_CERTS,
    ...authorities,
    ...(network.settings().caFiles ?? []),
  ].filter((path): path is string => !!path);
  const system = SSL_CERT_FILE || !usesSystem ? [] : await Promise.all(SYSTEM_BUNDLES.map(findBundle));
  const own = await Promise.all(named.map(async (path) => (await findBundle(path)) ?? { path, stamp: '' }));
  return [...system.filter((bundle) => bundle !== undefined).slice(0, 1), ...own];
}

async function buildTrust(
  bundles: readonly Bundle[],
  usesSystem: boolean,
  identity: SecureContextOptions,
): Promise<Trust> {
  const unread: string[] = [];
  const certificates = [...rootCertificates, ...(usesSystem ? await operatingSystemRoots() : [])];
  for (const bundle of bundles) {
    const found = await readBundle(bundle);
    if (found.length > 0) certificates.push(...found);
    else unread.push(bundle.path);
  }
  // The lists overlap, and parsing is the slow part.
  const distinct = new Map(certificates.map((certificate) => [certificate.replace(/\s/g, ''), certificate]));
  return { context: createSecureContext({ ...identity, ca: [...distinct.values()] }), unread };
}

/** The stores of Windows and macOS, which Node reads from 22.15 on. */
async function operatingSystemRoots(): Promise<string[]> {
  if (process.platform === 'linux') return [];
  const tls = (await import('node:tls')) as { getCACertificates?: (type: 'system') => string[] };
  return tls.getCACertificates?.('system') ?? [];
}

/** Gives `undefined` for a failure that is not about a certificate. */
export function certificateError(server: string, error: unknown): LockkeeperError | undefined {
  const code = systemCodeOf(error) ?? '';
  const alert = /^ERR_SSL_.*ALERT_(.*CERTIFICATE.*|UNKNOWN_CA|HANDSHAKE_FAILURE)$/.exec(code)?.[1];
  // Before TLS 1.3, a missing certificate has no alert of its own.
  if (alert === 'HANDSHAKE_FAILURE')
    return new CertificateWanted(server, 'or else it shares no cipher with us: TLS handshake failure');
  if (alert) return new CertificateWanted(server, `TLS alert: ${alert.toLowerCase().replaceAll('_', ' ')}`);
  if (!/CERT|^UNABLE_TO_(GET|VERIFY)_|^(INVALID_CA|INVALID_PURPOSE|PATH_LENGTH_EXCEEDED|HOSTNAME_MISMATCH)$/.test(code))
    return undefined;
  return new LockkeeperError(
    'certificate',
    `The certificate of ${server} was refused (${printable(messageOf(error).replace(/; if the root CA .*/s, ''), 200)}). ${remedyFor(code)}`,
  );
}

function remedyFor(code: string): string {
  if (/ALTNAME|HOSTNAME/.test(code)) return 'Use the host name that the certificate is for.';
  if (/EXPIRED|NOT_YET_VALID/.test(code))
    return "Check this machine's clock, or ask for the certificate to be renewed.";
  return "If you trust its authority, add that to the system's certificates, the setting lockkeeper.caFiles or NODE_EXTRA_CA_CERTS.";
}
