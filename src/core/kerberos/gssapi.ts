/** The system's GSSAPI library (RFC 2744). Its calls block, so only the worker process loads this. */
import koffi from 'koffi';
import { GssError, type LibraryContext } from './library';
import type { GssFailure, GssResult, Mechanism } from './requests';

type Pointer = bigint | null;
type GssBuffer = { length: number | bigint; value: Pointer | Buffer };
type Native = (...parameters: unknown[]) => number;

const LIBRARIES =
  process.platform === 'darwin'
    ? ['/System/Library/Frameworks/GSS.framework/GSS']
    : ['libgssapi_krb5.so.2', 'libgssapi.so.3'];
const MUTUAL = 2;
/** Mutual authentication, replay and sequence detection, confidentiality and integrity. Delegation, which is 1, is left out. */
const WANTED_FLAGS = MUTUAL | 4 | 8 | 16 | 32;
const CONTINUE_NEEDED = 1;
const NO_CREDENTIALS = 7 << 16;
const CREDENTIALS_EXPIRED = 11 << 16;
/** Kerberos error numbers are the same in MIT's library and Heimdal. */
const KERBEROS_CAUSES: Partial<Record<number, GssFailure['cause']>> = {
  [-1765328377]: 'unknown-service',
  [-1765328352]: 'expired',
  [-1765328228]: 'silent',
  [-1765328189]: 'no-ticket',
};

function loadLibrary(): ReturnType<typeof koffi.load> {
  for (const name of LIBRARIES) {
    try {
      return koffi.load(name);
    } catch {
      // The next may be there.
    }
  }
  throw new Error(`none of ${LIBRARIES.join(', ')} is installed`);
}

const library = loadLibrary();
koffi.struct('GssBuffer', { length: 'size_t', value: 'void *' });
// Apple's header packs this on Intel.
(process.platform === 'darwin' && process.arch === 'x64' ? koffi.pack : koffi.struct)('GssOid', {
  length: 'uint32_t',
  elements: 'void *',
});

const bind = (name: string, parameters: string): Native =>
  library.func(`uint32_t ${name}(_Out_ uint32_t *minor, ${parameters})`) as Native;
const importName = bind('gss_import_name', 'GssBuffer *text, GssOid *type, _Out_ void **name');
const displayName = bind('gss_display_name', 'void *name, _Out_ GssBuffer *text, void *type');
const releaseName = bind('gss_release_name', '_Inout_ void **name');
const releaseBuffer = bind('gss_release_buffer', 'GssBuffer *buffer');
const displayStatus = bind(
  'gss_display_status',
  'uint32_t status, int type, void *mechanism, _Inout_ uint32_t *more, _Out_ GssBuffer *text',
);
const deleteContext = bind('gss_delete_sec_context', '_Inout_ void **context, void *token');
const inquireCredentials = bind(
  'gss_inquire_cred',
  'void *credentials, _Out_ void **name, void *lifetime, void *usage, void *mechanisms',
);
const wrap = bind(
  'gss_wrap',
  'void *context, int confidential, uint32_t qop, GssBuffer *input, _Out_ int *state, _Out_ GssBuffer *output',
);
const unwrap = bind(
  'gss_unwrap',
  'void *context, GssBuffer *input, _Out_ GssBuffer *output, _Out_ int *state, void *qop',
);
const initContext = bind(
  'gss_init_sec_context',
  'void *credentials, _Inout_ void **context, void *target, void *mechanism, uint32_t flags, uint32_t time, void *bindings, ' +
    'GssBuffer *input, void *actual, _Out_ GssBuffer *output, _Out_ uint32_t *granted, void *lifetime',
);

/** The library keeps pointers to these, so they live in its own kind of memory, for good. */
function objectIdentifier(hex: string): unknown {
  const bytes = [...Buffer.from(hex, 'hex')];
  const elements: unknown = koffi.alloc('uint8_t', bytes.length);
  koffi.encode(elements, 'uint8_t', bytes, bytes.length);
  const identifier: unknown = koffi.alloc('GssOid', 1);
  koffi.encode(identifier, 'GssOid', { length: bytes.length, elements });
  return identifier;
}

const HOST_BASED_SERVICE = objectIdentifier('2a864886f71201020104');
const MECHANISMS = { kerberos: objectIdentifier('2a864886f712010202'), spnego: objectIdentifier('2b0601050502') };

const input = (data: Buffer): GssBuffer => ({ length: data.length, value: data.length > 0 ? data : null });

/** Calls the library with a buffer for it to fill, and gives a copy of that. */
function withOutput(call: (minor: number[], output: GssBuffer) => number): {
  major: number;
  minor: number;
  data: Buffer;
} {
  const minor = [0];
  const output: GssBuffer = { length: 0, value: null };
  const major = call(minor, output);
  const data = output.value
    ? Buffer.from(koffi.decode(output.value, 'uint8_t', Number(output.length)) as Uint8Array)
    : Buffer.alloc(0);
  releaseBuffer([0], output);
  return { major, minor: minor[0] ?? 0, data };
}

function failure({ major, minor }: { major: number; minor: number }): GssError {
  const [status, type] = minor === 0 || major < 0x10000 ? [major, 1] : [minor, 2];
  const detail = withOutput((code, text) => displayStatus(code, status, type, null, [0], text))
    .data.toString()
    .replace(/\0+$/, '');
  const general = major === NO_CREDENTIALS ? 'no-ticket' : major === CREDENTIALS_EXPIRED ? 'expired' : 'other';
  return new GssError({ cause: KERBEROS_CAUSES[minor | 0] ?? general, detail });
}

export function ownPrincipal(): string | undefined {
  const name: Pointer[] = [null];
  if (inquireCredentials([0], null, name, null, null, null) !== 0 || !name[0]) return undefined;
  const { data } = withOutput((minor, text) => displayName(minor, name[0], text, null));
  releaseName([0], name);
  return data.toString().replace(/\0+$/, '');
}

export function createContext(target: string, mechanism: Mechanism): LibraryContext {
  return new GssContext(target, mechanism);
}

class GssContext implements LibraryContext {
  private readonly handle: Pointer[] = [null];
  private readonly target: Pointer[] = [null];

  constructor(
    target: string,
    private readonly mechanism: Mechanism,
  ) {
    const result = withOutput((minor) =>
      importName(minor, input(Buffer.from(target)), HOST_BASED_SERVICE, this.target),
    );
    if (result.major !== 0) throw failure(result);
  }

  step(token: Buffer): GssResult {
    const granted = [0];
    const result = withOutput((minor, output) =>
      initContext(
        minor,
        null,
        this.handle,
        this.target[0],
        MECHANISMS[this.mechanism],
        WANTED_FLAGS,
        0,
        null,
        input(token),
        null,
        output,
        granted,
        null,
      ),
    );
    if (result.major > CONTINUE_NEEDED) throw failure(result);
    const complete = result.major === 0;
    if (complete && !((granted[0] ?? 0) & MUTUAL))
      throw new GssError({ cause: 'other', detail: 'the server did not prove who it is' });
    return { data: result.data, complete };
  }

  wrap(data: Buffer, confidential: boolean): GssResult {
    const state = [0];
    const result = withOutput((minor, output) =>
      wrap(minor, this.handle[0], Number(confidential), 0, input(data), state, output),
    );
    if (result.major !== 0) throw failure(result);
    if (confidential && state[0] === 0) throw new GssError({ cause: 'other', detail: 'encryption is not available' });
    return { data: result.data };
  }

  /** A replayed or reordered message has a status of its own, so only zero will do. */
  unwrap(data: Buffer): GssResult {
    const state = [0];
    const result = withOutput((minor, output) => unwrap(minor, this.handle[0], input(data), output, state, null));
    if (result.major !== 0) throw failure(result);
    return { data: result.data, confidential: state[0] !== 0 };
  }

  dispose(): void {
    if (this.handle[0]) deleteContext([0], this.handle, null);
    releaseName([0], this.target);
  }
}
