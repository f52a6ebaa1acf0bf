import { chromium } from 'playwright-core';
import { findProgram } from '../programs';

/** A page in headless Chromium that can reach `origin` and nothing else. */
export async function openBrowser(origin, { viewport = { width: 1280, height: 800 }, scale = 1 } = {}) {
  const executablePath = findProgram('chromium');
  if (!executablePath) throw new Error('The editor tests need chromium on PATH.');
  const browser = await chromium.launch({
    executablePath,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--no-proxy-server',
      // Covers the browser's own look-ups, which a page's routes never see.
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ],
  });
  const context = await browser.newContext({
    viewport,
    deviceScaleFactor: scale,
    locale: 'en-US',
    permissions: ['clipboard-read', 'clipboard-write'],
  });
  await context.route(
    (url) => url.origin !== origin,
    (route) => route.abort(),
  );
  context.setDefaultTimeout(20_000);
  return { page: await context.newPage(), close: () => browser.close() };
}
