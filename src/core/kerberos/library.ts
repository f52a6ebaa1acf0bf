/** What the worker needs of the system's Kerberos: GSSAPI, or SSPI on Windows. */
import type { GssFailure, GssResult, Mechanism } from './requests';

export interface LibraryContext {
  /** Takes the server's token, which is empty at first. It is complete only if the server has proved who it is. */
  step(token: Buffer): GssResult;
  wrap(data: Buffer, confidential: boolean): GssResult;
  unwrap(data: Buffer): GssResult;
  dispose(): void;
}

export interface Library {
  /** @param target `SERVICE@HOST` */
  createContext(target: string, mechanism: Mechanism): LibraryContext;
  ownPrincipal(): string | undefined;
}

export class GssError extends Error {
  constructor(readonly failure: GssFailure) {
    super(failure.detail);
  }
}
