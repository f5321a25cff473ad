import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { compileFunction } from 'node:vm';
import { buildSync, transformSync } from 'esbuild';
import { logFile, Tally } from '../inputs.mjs';

/** The launcher of the specs is TypeScript, which Node 20 cannot import. */
function loadLauncher() {
  const source = readFileSync(new URL('../../support/chromium.ts', import.meta.url), 'utf8');
  const module = {};
  const { code } = transformSync(source, { loader: 'ts', format: 'cjs' });
  compileFunction(code, ['module', 'require'])(module, createRequire(import.meta.url));
  return module.exports;
}

/** Makes a side of the row from a function that runs in the page, and calls `add` with each line at `url`. */
const inChromium =
  (read) =>
  async (path, { startClock, stopClock }) => {
    const contents = `
      import { withChannel } from 'rx-channels';
      import { fetchChannel$, fetchLines$ } from 'rx-channels/web';
      globalThis.run = async () => {
        const tally = new (${Tally})();
        await (${read})('/log', tally.add, { withChannel, fetchChannel$, fetchLines$ });
        return { count: tally.count, checksum: tally.checksum };
      };`;
    const stdin = { contents, resolveDir: fileURLToPath(new URL('.', import.meta.url)) };
    const [script] = buildSync({ stdin, bundle: true, minify: true, tsconfigRaw: {}, write: false }).outputFiles;
    const log = readFileSync(path);
    const server = createServer(({ url }, response) =>
      response.setHeader('Cache-Control', 'no-store').end(url === '/log' ? log : 'A page.'),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const browser = await loadLauncher().launchChromium();
    try {
      const page = await browser.newPage();
      await page.goto(`http://127.0.0.1:${server.address().port}/`);
      await page.addScriptTag({ content: script.text });
      startClock();
      const result = await page.evaluate('run()');
      stopClock();
      return result;
    } finally {
      await browser.close();
      server.close();
    }
  };

/** What the rows have in common. */
const LINES_OF_A_BODY = {
  peerName: 'TextDecoderStream with a line transform',
  target: { 20: 4, 24: 4 },
  obstacle: () => (loadLauncher().findChromium() ? undefined : 'no chromium on PATH'),
  prepare: () => logFile(),
  peer: inChromium(async (url, add) => {
    let rest = '';
    const splitter = new TransformStream({
      transform(text, controller) {
        const lines = (rest + text).split('\n');
        rest = lines.pop();
        for (const line of lines) controller.enqueue(line);
      },
      flush: (controller) => void (rest && controller.enqueue(rest)),
    });
    const { body } = await fetch(url);
    const reader = body.pipeThrough(new TextDecoderStream()).pipeThrough(splitter).getReader();
    for (let next = await reader.read(); !next.done; next = await reader.read()) add(next.value);
  }),
};

export default [
  {
    ...LINES_OF_A_BODY,
    name: '`lines$` of a 100 MB fetch body in Chromium',
    ours: inChromium((url, add, { withChannel, fetchChannel$ }) =>
      withChannel(fetchChannel$(url), (channel) => channel.lines$()).forEach(add),
    ),
  },
  {
    ...LINES_OF_A_BODY,
    name: '`fetchLines$` of 100 MB in Chromium',
    ours: inChromium((url, add, { fetchLines$ }) => fetchLines$(url).forEach(add)),
  },
];
