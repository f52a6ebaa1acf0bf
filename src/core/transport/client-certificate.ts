/** The certificate by which a server knows the person. */
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { readLocalFile } from '../machine/files';
import { decodeText } from '../support/decode-text';
import { LockkeeperError, messageOf } from '../support/errors';
import { limits } from '../support/limits';
import { printable } from '../support/safe-text';

export interface ClientCertificate {
  /** The path of a PEM or PKCS #12 file. */
  readonly certificate: string;
  /** The path of its PEM key, unless the certificate's file has that too. */
  readonly key?: string;
}

/** The server's refusal, from a place that does not know which certificate was sent. */
export class CertificateWanted extends LockkeeperError {
  constructor(
    readonly server: string,
    readonly evidence: string,
  ) {
    super('certificate', `${server} wants a client certificate (${evidence}).`);
  }
}

/** Gives the reason if it cannot be used. That is no error yet, since most servers ask for none. */
export async function loadCertificate({ certificate, key }: ClientCertificate): Promise<SecureContextOptions | string> {
  const read = (path: string): Promise<Buffer> => readLocalFile(path, limits.configurationBytes);
  try {
    const [bytes, keyBytes] = await Promise.all([read(certificate), read(key ?? certificate)]);
    const [text, keyText] = [decodeText(bytes), decodeText(keyBytes)];
    const isPem = text.includes('-----BEGIN ');
    if (isPem && !keyText.includes('PRIVATE KEY-----')) return `${key ?? certificate} has no private key`;
    if (isPem && /BEGIN ENCRYPTED|4,ENCRYPTED/.test(keyText))
      return 'its key has a passphrase, which Lockkeeper cannot ask for';
    const options = isPem ? { cert: text, key: keyText } : { pfx: bytes };
    createSecureContext(options);
    return options;
  } catch (error) {
    const reason = messageOf(error).replace(/^error:.*:|\.$/g, '');
    return /mac verify/.test(reason) ? 'it has a passphrase, which Lockkeeper cannot ask for' : reason;
  }
}

export async function explainWanted(
  { server, evidence }: CertificateWanted,
  client: ClientCertificate | undefined,
): Promise<LockkeeperError> {
  const where = "Git's http.sslCert and http.sslKey, or the setting lockkeeper.clientCertificates";
  const failure = (text: string): LockkeeperError => new LockkeeperError('certificate', printable(text));
  if (!client) return failure(`${server} wants a client certificate (${evidence}). Name yours in ${where}.`);
  const loaded = await loadCertificate(client);
  return failure(
    typeof loaded === 'string'
      ? `${server} wants a client certificate, and ${client.certificate} cannot be used: ${loaded}. Check ${where}.`
      : `${server} refused the client certificate ${client.certificate} (${evidence}). Check that it is for this server and has not expired.`,
  );
}
