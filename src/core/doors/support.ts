export type { Environment } from '../machine/environment';
export { cancellable, onCancel, throwIfCancelled } from '../support/cancellation';
export { normaliseText } from '../support/decode-text';
export { Emitter, type Subscription } from '../support/emitter';
export { hasCode, LockkeeperError, messageOf, systemCodeOf } from '../support/errors';
export { formatBytes, plural } from '../support/format';
export { silentLogger, type Logger, type Prompter, type Question } from '../support/prompter';
export { printable, printableJson, withoutUrlPasswords, withoutUserInfo } from '../support/safe-text';
export { Alarm } from '../support/scheduling';
