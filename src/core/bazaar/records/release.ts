import { MessageChannel } from 'node:worker_threads';

/** Less is not worth the call, and may be a part of Node's shared pool. */
const LEAST_BYTES = 256 * 1024;

/**
 * Gives memory back now. The collector waits until many tens of megabytes are dead, and a few large texts are that many.
 * Only for memory that the caller allocated and that nothing else uses: every view of it becomes empty.
 */
export function release(...views: readonly (Buffer | Int32Array)[]): void {
  const buffers = views.flatMap(({ buffer }) => (buffer.byteLength >= LEAST_BYTES ? (buffer as ArrayBuffer) : []));
  if (buffers.length === 0) return;
  // What is transferred to a closed port is dropped.
  const { port1 } = new MessageChannel();
  port1.close();
  port1.postMessage(undefined, buffers);
}
