/** The read-only document of each checked repository. It draws what a command has found, and does no I/O. */
import * as vscode from 'vscode';
import { lastSegment } from '../../core/doors/locations';
import type { FolderReport } from '../../core/doors/maintenance';
import { inert } from '../ui/inert';
import { showPage } from '../ui/show-page';
import { layOut, layOutFolder, layOutStale, type Action, type Checked, type Line } from './report-page';
import { setContext } from '../ui/set-context';

const { l10n } = vscode;

const SCHEME = 'lockkeeper-report';

function titleOf(action: Action): string {
  return {
    check: l10n.t('Check Again'),
    verify: l10n.t('Verify the History'),
    repair: l10n.t('Repair…'),
    cleanUp: l10n.t('Clean Up…'),
    backUp: l10n.t('Back Up'),
    repack: l10n.t('Pack…'),
    pack: l10n.t('Run brz pack in a Terminal'),
  }[action];
}

function uriOf(repository: string): vscode.Uri {
  const name = inert(lastSegment(repository), 100).replace(/[/\\]/g, ' ');
  return vscode.Uri.from({ scheme: SCHEME, path: `/${l10n.t('Check of {0}', name)}`, query: repository });
}

export class Reports {
  private readonly byRepository = new Map<string, Checked>();
  private readonly byFolder = new Map<string, Line[]>();
  private readonly changed = new vscode.EventEmitter<vscode.Uri>();
  private readonly lensesChanged = new vscode.EventEmitter<void>();
  private readonly registrations = [
    vscode.workspace.registerTextDocumentContentProvider(SCHEME, {
      onDidChange: this.changed.event,
      provideTextDocumentContent: (uri) =>
        this.linesOf(uri)
          .map(({ text }) => `${text}\n`)
          .join(''),
    }),
    vscode.languages.registerCodeLensProvider(
      { scheme: SCHEME },
      { onDidChangeCodeLenses: this.lensesChanged.event, provideCodeLenses: ({ uri }) => this.lensesOf(uri) },
    ),
  ];

  /** The place that a report is about, or nothing for any other document. */
  locationOf(uri: vscode.Uri | undefined): string | undefined {
    return uri?.scheme === SCHEME ? (this.byRepository.get(uri.query)?.location ?? uri.query) : undefined;
  }

  reportOf(uri: vscode.Uri | undefined): Checked['report'] | undefined {
    return uri?.scheme === SCHEME ? this.byRepository.get(uri.query)?.report : undefined;
  }

  async show(checked: Checked): Promise<void> {
    const { repository } = checked.report;
    this.byFolder.delete(repository);
    this.byRepository.set(repository, checked);
    await this.open(repository);
  }

  async showFolder(report: FolderReport): Promise<void> {
    this.byRepository.delete(report.folder);
    this.byFolder.set(report.folder, layOutFolder(report, new Date()));
    await this.open(report.folder);
  }

  private async open(place: string): Promise<void> {
    this.redraw(place);
    await showPage(uriOf(place), { preview: false });
    const others = [...this.byRepository.values()].filter(({ report }) => !report.offers.includes('repair'));
    const places = [...others.map(({ report }) => report.repository), ...this.byFolder.keys()];
    const uris = places.map((each) => uriOf(each).toString());
    await setContext({ checkOnlyReports: uris });
  }

  expire(repository: string): void {
    if (this.byRepository.delete(repository)) this.redraw(repository);
  }

  dispose(): void {
    for (const resource of [...this.registrations, this.changed, this.lensesChanged]) resource.dispose();
  }

  private redraw(repository: string): void {
    this.changed.fire(uriOf(repository));
    this.lensesChanged.fire();
  }

  private linesOf({ query: repository }: vscode.Uri): Line[] {
    const checked = this.byRepository.get(repository);
    return checked ? layOut(checked) : (this.byFolder.get(repository) ?? layOutStale(repository));
  }

  private lensesOf(uri: vscode.Uri): vscode.CodeLens[] {
    return this.linesOf(uri).flatMap(({ actions = [], finding, place }, line) => {
      const commands: vscode.Command[] = actions.map((action) => ({
        title: titleOf(action),
        command: `lockkeeper.${action}Repository`,
        arguments: [uri],
      }));
      if (place !== undefined)
        commands.push({ title: l10n.t('Show Report'), command: 'lockkeeper.checkRepository', arguments: [place] });
      if (finding !== undefined)
        commands.push({
          title: l10n.t('Type Command in Terminal'),
          command: 'lockkeeper.typeCommand',
          arguments: [{ uri, finding }],
        });
      return commands.map((command) => new vscode.CodeLens(new vscode.Range(line, 0, line, 0), command));
    });
  }
}
