/** Does for this window's terminals what `lockkeeper run` does for its command. */
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { l10n, workspace } from 'vscode';
import { LockkeeperError } from '../../core/doors/support';
import type { TurnServer } from '../../core/doors/locks';
import { registerCommand } from '../commands/command';
import type { Context } from '../state/context';
import { setTerminalVariables } from '../terminal/environment';
import { setContext } from '../ui/set-context';
import { choose, isChosen } from './choice';

export class TerminalTurns {
  private server: TurnServer | undefined;
  /** Changes go one after another, since all servers have one address file. */
  private last: Promise<unknown> = Promise.resolve();

  constructor(private readonly context: Context) {
    const { extension, messages, own } = context;
    const resume = (): void => {
      // Until the server is up, the editor keeps last time's variables, so that restored terminals stay as they are.
      const change = isChosen(extension) ? () => this.start() : () => this.stop();
      this.inOrder(change).catch((error: unknown) => messages.failure(error));
    };
    registerCommand(context, 'takeTurns', () => this.inOrder(() => this.turnOn()));
    registerCommand(context, 'stopTakingTurns', () => this.inOrder(() => this.turnOff()));
    own(workspace.onDidGrantWorkspaceTrust(resume));
    resume();
  }

  /** Leaves the choice and the terminals' variables for the next start. */
  close(): Promise<void> {
    return this.inOrder(async () => this.server?.close());
  }

  private inOrder(change: () => Promise<void>): Promise<void> {
    const done = this.last.then(change);
    this.last = done.catch(() => undefined);
    return done;
  }

  private async turnOn(): Promise<void> {
    const { extension, messages } = this.context;
    if (!workspace.isTrusted)
      throw new LockkeeperError(
        'consent-required',
        l10n.t('Git commands cannot take turns in Restricted Mode. Trust this workspace first.'),
      );
    await this.start();
    await choose(extension, true);
    messages.info(l10n.t('Git commands now take turns in new terminals.'));
    if (this.server?.warning) messages.warn(this.server.warning);
  }

  private async turnOff(): Promise<void> {
    await choose(this.context.extension, false);
    await this.stop();
    this.context.messages.brief(l10n.t('Git commands no longer take turns.'));
  }

  private async start(): Promise<void> {
    try {
      this.server ??= await this.context.keeper.turns.serve({ addressFile: await this.addressFile() });
    } finally {
      this.publish();
    }
  }

  private async stop(): Promise<void> {
    const { server } = this;
    this.server = undefined;
    this.publish();
    await server?.close();
  }

  private publish(): void {
    const { extension } = this.context;
    setTerminalVariables(extension, this.server);
    void setContext({ takesTurns: !!this.server || isChosen(extension) });
  }

  /** The editor keeps this folder across reloads, and gives another to a second window. An empty window has none. */
  private async addressFile(): Promise<string | undefined> {
    const folder = this.context.extension.storageUri?.fsPath;
    if (folder === undefined) return undefined;
    await mkdir(folder, { recursive: true, mode: 0o700 });
    return join(folder, 'turns-address');
  }
}
