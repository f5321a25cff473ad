import { buildSync } from 'esbuild';
import type { Browser } from 'playwright-core';
import { launchChromium } from '../../support/chromium.js';
import { ROOT } from '../../support/program.js';
import { afterTest } from '../../support/resources.js';
import { httpServer } from '../../web/servers.js';

declare global {
  /** In the page and its workers: the built library, RxJS, and the serial port of the specs. */
  const lib: typeof import('rx-channels') &
    typeof import('rx-channels/web') &
    typeof import('rx-channels/testing') &
    typeof import('../../web/serial-port.js') & { rx: typeof import('rxjs') };
}

const ENTRY = `
  export * from 'rx-channels';
  export * from 'rx-channels/web';
  export * from 'rx-channels/testing';
  export * from './spec/web/serial-port.ts';
  export * as rx from 'rxjs';
`;

let browser: Browser;
let script: string;

beforeAll(async () => {
  const options = { bundle: true, minify: true, globalName: 'lib', tsconfigRaw: {}, write: false } as const;
  script = buildSync({ stdin: { contents: ENTRY, resolveDir: ROOT }, ...options }).outputFiles[0].text;
  browser = await launchChromium(['--js-flags=--expose-gc', '--enable-precise-memory-info']);
});

afterAll(() => browser?.close());

/** A page that has `lib`, for one test. An uncaught error in it fails the test. */
export async function openPage() {
  const { url } = await httpServer(({ request, response }) =>
    request.url === '/lib.js'
      ? response.setHeader('Content-Type', 'text/javascript; charset=utf-8').end(script)
      : response.setHeader('Content-Type', 'text/html').end('<input type="file"><script src="lib.js"></script>'),
  );
  const page = await browser.newPage();
  const errors: Error[] = [];
  page.on('pageerror', (error) => errors.push(error));
  afterTest(() => expect(errors).toEqual([]));
  afterTest(() => page.close());
  await page.goto(url);
  return page;
}
