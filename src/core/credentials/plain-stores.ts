import { decodeText } from '../support/decode-text';
import type { CredentialStore } from './stores';

export const plainStore: CredentialStore = { name: 'plain', decode: (_query, encoded) => encoded };

export const base64Store: CredentialStore = {
  name: 'base64',
  decode(_query, encoded, warn) {
    const compact = encoded?.replace(/\s/g, '');
    if (compact === undefined) return undefined;
    if (/^[A-Za-z0-9+/]*={0,2}$/.test(compact) && compact.replace(/=/g, '').length % 4 !== 1)
      return decodeText(Buffer.from(compact, 'base64'));
    warn('The password is not valid base64. Encode it again, or remove password_encoding.');
    return undefined;
  },
};
