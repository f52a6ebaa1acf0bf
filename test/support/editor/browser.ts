import { chromium } from 'playwright-core';
import { findProgram } from '../programs';

/** A page in headless Chromium that can reach no host but 127.0.0.1. */
export async function openBrowser({ viewport = { width: 1280, height: 800 }, scale = 1 } = {}) {
  // The shell is the same engine with no browser around it, and starts faster.
  const executablePath = findProgram('chromium-headless-shell') ?? findProgram('chromium');
  if (!executablePath) throw new Error('The editor tests need chromium on PATH.');
  const browser = await chromium.launch({
    executablePath,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--no-proxy-server',
      // Unlike a page's routes, this covers the browser's own requests too, and slows none.
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ],
  });
  const context = await browser.newContext({
    viewport,
    deviceScaleFactor: scale,
    locale: 'en-US',
    // Otherwise the server compresses the whole workbench on each load.
    extraHTTPHeaders: { 'Accept-Encoding': 'identity' },
    permissions: ['clipboard-read', 'clipboard-write'],
  });
  context.setDefaultTimeout(20_000);
  return { page: await context.newPage(), close: () => browser.close() };
}
