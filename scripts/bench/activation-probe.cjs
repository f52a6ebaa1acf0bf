// Stands in for the installed entry file, and logs the CPU time that this thread spends on loading and activating it.
/* global process, __dirname */
const { appendFileSync, readFileSync } = require('node:fs');

function threadMs() {
  // The kernel brings a running thread's count up to date only at a tick, or when asked for the process's.
  process.cpuUsage();
  return Number(readFileSync('/proc/thread-self/schedstat', 'utf8').split(' ')[0]) / 1e6;
}

function measured(work) {
  const start = threadMs();
  return [work(), threadMs() - start];
}

const [extension, loadMs] = measured(() => require('./measured.js'));

exports.deactivate = extension.deactivate;
exports.activate = (context) => {
  const [api, activateMs] = measured(() => extension.activate(context));
  appendFileSync(`${__dirname}/activations.jsonl`, `${JSON.stringify({ loadMs, activateMs })}\n`);
  return api;
};
