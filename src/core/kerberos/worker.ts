/** The entry of the process that calls GSSAPI or SSPI. A slow KDC or a crash in the library stops only this. */
import { messageOf } from '../support/errors';
import { GssError, type Library, type LibraryContext } from './library';
import type { GssAnswer, GssRequest, GssResult } from './requests';

const contexts = new Map<number, LibraryContext>();
const nothing = Buffer.alloc(0);

function perform(gss: Library, request: GssRequest): GssResult {
  if (request.action === 'start') {
    // SPNEGO hides why Kerberos failed, and may turn to NTLM instead. So Kerberos alone is asked first.
    for (const mechanism of new Set(['kerberos', request.mechanism] as const)) {
      contexts.get(request.context)?.dispose();
      const context = gss.createContext(request.target, mechanism);
      contexts.set(request.context, context);
      const result = context.step(nothing);
      if (mechanism === request.mechanism) return { ...result, client: gss.ownPrincipal() };
    }
  }
  const context = contexts.get(request.context);
  if (!context) throw new Error('the security context has ended');
  if (request.action === 'wrap') return context.wrap(request.data, request.confidential);
  if (request.action === 'step' || request.action === 'unwrap') return context[request.action](request.data);
  contexts.delete(request.context);
  context.dispose();
  return { data: nothing };
}

function answer(gss: Library, request: GssRequest): GssAnswer {
  try {
    return perform(gss, request);
  } catch (error) {
    return error instanceof GssError ? error.failure : { cause: 'other', detail: messageOf(error) };
  }
}

const loading: Promise<Library> = process.platform === 'win32' ? import('./sspi') : import('./gssapi');
loading.catch(() => undefined);
process.on('message', (request: GssRequest) => {
  void loading
    .then(
      (gss) => answer(gss, request),
      (error: unknown): GssAnswer => ({ cause: 'library', detail: messageOf(error).split('\n')[0] ?? '' }),
    )
    .then((reply) => process.connected && process.send?.(reply));
});
// Ctrl-C reaches the whole group, and our parent may still need us to release a lock.
process.on('SIGINT', () => undefined);
