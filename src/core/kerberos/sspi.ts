/**
 * Windows' SSPI, as the logged-in user. Its calls block, so only the worker process loads this.
 *
 * Only the Kerberos package is used. The Negotiate package turns to NTLM by itself, which would give any server that
 * asks the user's name and a hash of their password.
 */
import { userInfo } from 'node:os';
import koffi from 'koffi';
import { GssError, type LibraryContext } from './library';
import type { GssFailure, GssResult, Mechanism } from './requests';
import { kerberosAnswer, offerKerberos } from './spnego';

type Native = (...parameters: unknown[]) => number;

const OUTBOUND = 2;
const NATIVE_BYTE_ORDER = 0x10;
const TOKEN_BUFFER = 2;
const MUTUAL = 2;
/** Mutual authentication, replay and sequence detection, confidentiality and integrity. Delegation, which is 1, is left out. */
const WANTED_FLAGS = MUTUAL | 4 | 8 | 0x10 | 0x10000;
const CONTINUE_NEEDED = 0x90312;
const MAX_TOKEN_BYTES = 0x10000;
const HANDLE_BYTES = 16;
const FAILURES: Partial<Record<number, GssFailure>> = {
  0x80090303: { cause: 'unknown-service', detail: 'SEC_E_TARGET_UNKNOWN' },
  0x80090305: { cause: 'library', detail: 'SEC_E_SECPKG_NOT_FOUND' },
  0x8009030d: { cause: 'no-ticket', detail: 'SEC_E_UNKNOWN_CREDENTIALS' },
  0x8009030e: { cause: 'no-ticket', detail: 'SEC_E_NO_CREDENTIALS' },
  0x80090311: { cause: 'silent', detail: 'SEC_E_NO_AUTHENTICATING_AUTHORITY' },
  0x80090317: { cause: 'expired', detail: 'SEC_E_CONTEXT_EXPIRED' },
  0x80090324: { cause: 'other', detail: "this computer's clock is wrong" },
};

const library = koffi.load('secur32.dll');
koffi.struct('SecBuffer', { length: 'uint32_t', type: 'uint32_t', bytes: 'void *' });
koffi.struct('SecBufferDesc', { version: 'uint32_t', count: 'uint32_t', buffers: 'void *' });

const bind = (name: string, parameters: string): Native =>
  library.func(`uint32_t __stdcall ${name}(${parameters})`) as Native;
const acquireCredentials = bind(
  'AcquireCredentialsHandleW',
  'void *principal, str16 package, uint32_t use, void *logon, void *identity, void *getKey, void *argument, void *credentials, void *expiry',
);
const initContext = bind(
  'InitializeSecurityContextW',
  'void *credentials, void *context, str16 target, uint32_t flags, uint32_t reserved, uint32_t order, SecBufferDesc *input, ' +
    'uint32_t reserved2, void *next, SecBufferDesc *output, _Out_ uint32_t *granted, void *expiry',
);
const deleteContext = bind('DeleteSecurityContext', 'void *context');
const freeCredentials = bind('FreeCredentialsHandle', 'void *credentials');

function failure(status: number): GssError {
  return new GssError(FAILURES[status] ?? { cause: 'other', detail: `SSPI status 0x${status.toString(16)}` });
}

/** Lends SSPI one token in native memory, and gives what it holds afterwards. */
function withToken(content: Buffer, use: (description: object) => void): Buffer {
  const bytes: unknown = koffi.alloc('uint8_t', content.length);
  const buffers: unknown = koffi.alloc('SecBuffer', 1);
  try {
    koffi.encode(bytes, 'uint8_t', content, content.length);
    koffi.encode(buffers, 'SecBuffer', { length: content.length, type: TOKEN_BUFFER, bytes });
    use({ version: 0, count: 1, buffers });
    const { length } = koffi.decode(buffers, 'SecBuffer') as { length: number };
    return length > 0 ? Buffer.from(koffi.decode(bytes, 'uint8_t', length) as Uint8Array) : Buffer.alloc(0);
  } finally {
    koffi.free(buffers);
    koffi.free(bytes);
  }
}

function unprotected(): never {
  throw new GssError({ cause: 'other', detail: 'messages are not signed through SSPI' });
}

class SspiContext implements LibraryContext {
  readonly wrap = unprotected;
  readonly unwrap = unprotected;
  private readonly credentials = Buffer.alloc(HANDLE_BYTES);
  private readonly expiry = Buffer.alloc(8);
  private handle: Buffer | null = null;

  constructor(
    private readonly principal: string,
    private readonly mechanism: Mechanism,
  ) {
    const { credentials, expiry } = this;
    const status = acquireCredentials(null, 'Kerberos', OUTBOUND, null, null, null, null, credentials, expiry);
    if (status !== 0) throw failure(status);
  }

  step(token: Buffer): GssResult {
    const isSpnego = this.mechanism === 'spnego';
    if (!this.handle) {
      const { data, complete } = this.initialize(null);
      return { data: isSpnego ? offerKerberos(data) : data, complete };
    }
    let result: GssResult = { data: Buffer.alloc(0) };
    withToken(isSpnego ? kerberosAnswer(token) : token, (input) => (result = this.initialize(input)));
    return result;
  }

  dispose(): void {
    if (this.handle) deleteContext(this.handle);
    freeCredentials(this.credentials);
  }

  private initialize(input: object | null): GssResult {
    const next = this.handle ?? Buffer.alloc(HANDLE_BYTES);
    const granted = [0];
    let complete = false;
    const data = withToken(Buffer.alloc(MAX_TOKEN_BYTES), (output) => {
      const status = initContext(
        this.credentials,
        this.handle,
        this.principal,
        WANTED_FLAGS,
        0,
        NATIVE_BYTE_ORDER,
        input,
        0,
        next,
        output,
        granted,
        this.expiry,
      );
      if (status !== 0 && status !== CONTINUE_NEEDED) throw failure(status);
      this.handle = next;
      complete = status === 0;
      if (complete && !(input && (granted[0] ?? 0) & MUTUAL))
        throw new GssError({ cause: 'other', detail: 'the server did not prove who it is' });
    });
    return { data, complete };
  }
}

export function createContext(target: string, mechanism: Mechanism): LibraryContext {
  return new SspiContext(target.replace('@', '/'), mechanism);
}

export function ownPrincipal(): string {
  return userInfo().username;
}
