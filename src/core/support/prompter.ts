export interface Question {
  readonly message: string;
  /** A secret answer is not echoed. */
  readonly secret: boolean;
}

/** How the core asks a person. The editor and the command line each implement it. */
export interface Prompter {
  /** Gives `undefined` if the person declines. */
  ask(question: Question, signal?: AbortSignal): Promise<string | undefined>;
  confirm(message: string, detail: string, action: string): Promise<boolean>;
}

export interface Logger {
  debug(message: string): void;
  info(message: string): void;
  warn(message: string): void;
}

export const silentLogger: Logger = { debug: () => undefined, info: () => undefined, warn: () => undefined };
