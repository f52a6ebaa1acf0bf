import { noLogin, typedQueryFor, type Resolution } from '../../core/doors/credentials';
import { parseLocation } from '../../core/doors/locations';
import { UsageError } from '../shell/arguments';
import { exitStatus, type Command } from '../shell/command';
import { print, printJson, warn } from '../shell/output';
import { describeGitAnswer, gitDocument } from './credentials-git';

/** The same for every secret, so that it does not give the length away. */
const MASK = '********';

export const credentialsCommand: Command = {
  name: 'credentials',
  synopsis: '[--json] [--show-password] [--test] (URL | REMOTE | FOLDER)',
  summary: 'Show which login a URL or a Git remote would use, and why. It never prompts.',
  options: {
    'show-password': { help: 'Print the password or token instead of a mask' },
    test: { help: "Connect, and try each of Git's logins once. Nothing is pushed, stored or erased" },
  },
  emptyDocument: noLogin(),
  trustsRepository: true,

  async run(args, { keeper }) {
    const [url] = args.operands;
    if (!url || args.operands.length > 1) throw new UsageError('Name one URL, remote or folder.');
    const show = (secret: string): string => (args.has('show-password') ? secret : MASK);
    // Asking about a URL is no consent to run the programs of whatever clone one stands in.
    const mayRunOwn = args.has('test') || !/^[^/\\]{2,}:/.test(url);
    const explained = await keeper.gitLogins.explain(url, { folder: process.cwd(), mayRunOwn });
    if (explained) {
      const answer = args.has('test') ? await keeper.gitLogins.test(explained) : explained;
      if (args.has('json')) {
        printJson(gitDocument(answer, show));
      } else {
        answer.warnings.forEach(warn);
        print(describeGitAnswer(answer, show));
      }
      return exitStatus.done;
    }
    if (args.has('test'))
      throw new UsageError(
        '--test is for Git. Name a remote of the clone that you are in, a clone that has a remote, or a URL that ends in .git.',
      );
    const location = parseLocation(url);
    const maybeRemote = /^[\w-]+$/.test(url)
      ? ["To ask about a Git remote by its name, run this in the remote's clone."]
      : [];
    const found =
      location.scheme === 'file'
        ? { ...noLogin(), steps: ['A local path needs no login.', ...maybeRemote] }
        : await keeper.credentials.resolve(typedQueryFor(location), location.password);
    const shown = publicFields(found, show);
    if (args.has('json')) {
      printJson(shown);
    } else {
      print(describe(shown));
      shown.warnings.forEach(warn);
    }
    return exitStatus.done;
  },
};

function publicFields(resolution: Resolution, show: (secret: string) => string): Resolution {
  const { user, password, token, source, section, verifyCertificates, steps, warnings } = resolution;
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
