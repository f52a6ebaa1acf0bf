import { warn } from './shell/output';
import { run } from './run';

for (const stream of [process.stdout, process.stderr]) {
  // A reader that has gone, as in `list | head`, must not stop us with a lock half broken or still held.
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (stream !== process.stdout || error.code === 'EPIPE') return;
    const cause = error.code === 'ENOSPC' ? 'the disk that it goes to is full' : error.message;
    warn(`The output could not be written (${cause}). Send it elsewhere.`);
    process.once('exit', (status) => (process.exitCode = status || 1));
  });
}

void run(process.argv.slice(2)).then((status) => (process.exitCode = status));
