import type { Context } from '../state/context';
import { setContext } from '../ui/set-context';

const STORED = 'hasSavedCredentials';

/**
 * Tells the palette whether any password is saved. To ask the keyring at startup could bring up its prompt, so the
 * last answer is remembered. Gives the function to call with each new answer.
 */
export function keepSavedKey({ extension: { globalState }, stores, own }: Context): (any: boolean) => void {
  const show = (any: boolean): void => void setContext({ hasSavedCredentials: any });
  function note(any: boolean): void {
    show(any);
    void globalState.update(STORED, { version: 1, any });
  }
  // The view says why a keyring cannot be read.
  const reread = (): void =>
    void stores.saved.list().then(
      (keys) => note(keys.length > 0),
      () => undefined,
    );
  show(globalState.get<{ any?: unknown } | null>(STORED)?.any === true);
  own(stores.saved.onDidChange(reread));
  return note;
}
