import { noLogin, typedQueryFor, type Resolution } from '../../core/doors/credentials';
import { parseLocation } from '../../core/doors/locations';
import { UsageError } from '../shell/arguments';
import { exitStatus, type Command } from '../shell/command';
import { print, printJson, warn } from '../shell/output';

/** The same for every secret, so that it does not give the length away. */
const MASK = '********';

export const credentialsCommand: Command = {
  name: 'credentials',
  synopsis: '[--json] [--show-password] URL',
  summary: 'Show which login a URL would use, and why. It connects to nothing and never prompts.',
  options: {
    'show-password': { help: 'Print the password or token instead of a mask' },
  },
  emptyDocument: noLogin(),

  async run(args, { keeper }) {
    const [url] = args.operands;
    if (!url || args.operands.length > 1) throw new UsageError('Name one URL.');
    const location = parseLocation(url);
    const found =
      location.scheme === 'file'
        ? { ...noLogin(), steps: ['A local path needs no login.'] }
        : await keeper.credentials.resolve(typedQueryFor(location), location.password);
    const shown = publicFields(found, args.has('show-password'));
    if (args.has('json')) {
      printJson(shown);
    } else {
      print(describe(shown));
      shown.warnings.forEach(warn);
    }
    return exitStatus.done;
  },
};

function publicFields(resolution: Resolution, showSecrets: boolean): Resolution {
  const { user, password, token, source, section, verifyCertificates, steps, warnings } = resolution;
  const show = (secret: string): string => (showSecrets ? secret : MASK);
  return {
    user,
    password: password === null ? null : show(password),
    token: token && { scheme: token.scheme, value: show(token.value) },
    source,
    section,
    verifyCertificates,
    steps,
    warnings,
  };
}

function describe({ user, password, token, source, section, verifyCertificates, steps }: Resolution): string[] {
  return [
    `User:      ${user ?? '(none)'}`,
    `Password:  ${password ?? '(none)'}`,
    ...(token ? [`Token:     ${token.scheme} ${token.value}`] : []),
    ...(source === null ? [] : [`Source:    ${source}`]),
    ...(section === null ? [] : [`Section:   [${section}]`]),
    ...(verifyCertificates ? [] : ["The server's certificate is not verified."]),
    '',
    'Why:',
    ...steps.map((step) => `  ${step}`),
  ];
}
