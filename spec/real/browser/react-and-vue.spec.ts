// The recipes of docs/browser/react-and-vue.md, taken from the page: rendered by Node, and hydrated in Chromium.
import { type BuildOptions, buildSync } from 'esbuild';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Browser } from 'playwright-core';
import { compileScript, parse } from 'vue/compiler-sfc';
import { launchChromium } from '../../support/chromium.js';
import { scratchFolder } from '../../support/compile.js';
import { codeExporting } from '../../support/examples.js';
import { LOCAL_ENV, ROOT, run } from '../../support/program.js';
import { afterTest } from '../../support/resources.js';
import { cutAfter, httpServer } from '../../web/servers.js';

/** Shows the answer to a question, or with `null` unmounts it. */
declare function ask(question: string | null): void;

const PAGE = readFileSync(join(ROOT, 'docs/browser/react-and-vue.md'), 'utf8');
const [reactHook, vueHook] = codeExporting('docs/browser/react-and-vue.md', 'useLatest');
const [reactComponent, vueComponent] = [...PAGE.matchAll(/^```(?:jsx|vue)\n(.*?)^```$/gms)].map((match) => match[1]);

const FRAMEWORKS = [
  {
    name: 'React',
    hook: reactHook,
    component: reactComponent,
    server: `
      import { renderToString } from 'react-dom/server';
      console.log(renderToString(<Answer question="first" />));`,
    client: `
      import { StrictMode } from 'react';
      import { hydrateRoot } from 'react-dom/client';
      const page = (question) => <StrictMode>{question && <Answer question={question} />}</StrictMode>;
      const root = hydrateRoot(document.querySelector('main'), page('first'));
      window.ask = (question) => root.render(page(question));`,
  },
  {
    name: 'Vue',
    hook: vueHook,
    component: compileScript(parse(vueComponent).descriptor, { id: 'answer', inlineTemplate: true }).content,
    server: `
      import { createSSRApp } from 'vue';
      import { renderToString } from 'vue/server-renderer';
      renderToString(createSSRApp(Answer, { question: 'first' })).then(console.log);`,
    client: `
      import { createSSRApp, h, ref } from 'vue';
      const question = ref('first');
      createSSRApp(() => question.value && h(Answer, { question: question.value })).mount('main');
      window.ask = (next) => (question.value = next);`,
  },
];

const scratch = scratchFolder();
let browser: Browser;
beforeAll(async () => void (browser = await launchChromium()));
afterAll(() => browser?.close());

it.each(FRAMEWORKS)("renders $name's recipe on the server, and sends each question once", async (framework) => {
  const folder = join(scratch, framework.name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'use-latest.ts'), framework.hook);
  writeFileSync(join(folder, 'answer.jsx'), framework.component);
  const bundle = (code: string, options: BuildOptions) =>
    buildSync({
      stdin: { contents: `import Answer from './answer.jsx';${code}`, resolveDir: folder, loader: 'jsx' },
      ...{ bundle: true, jsx: 'automatic', tsconfigRaw: {}, ...options },
      write: false,
    }).outputFiles[0].text;

  const noFetch = "globalThis.fetch = () => console.error('The server sent a request.');";
  const input = bundle(noFetch + framework.server, { platform: 'node', packages: 'external' });
  const rendered = await run(process.execPath, ['-'], { input, env: LOCAL_ENV });
  expect(rendered).toEqual({ status: 0, stdout: expect.stringContaining('<pre aria-busy="true"></pre>'), stderr: '' });

  const flags = ['OPTIONS_API', 'PROD_DEVTOOLS', 'PROD_HYDRATION_MISMATCH_DETAILS'];
  const script = bundle(framework.client, {
    define: Object.fromEntries(flags.map((it) => [`__VUE_${it}__`, 'false'])),
  });
  const { url, visits } = await httpServer(({ request, response, body }) => {
    const type = request.url === '/' ? 'html' : request.url === '/app.js' ? 'javascript' : 'plain';
    response.writeHead(200, { 'Content-Type': `text/${type}; charset=utf-8`, 'X-Content-Type-Options': 'nosniff' });
    if (type === 'html') response.end(`<main>${rendered.stdout.trim()}</main><script src="app.js"></script>`);
    else if (request.method === 'POST') response.write(`To the ${body}:\nHel`);
    else response.end(script);
  });
  const page = await browser.newPage();
  const complaints: string[] = [];
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('console', (message) => /warning|error/.test(message.type()) && complaints.push(message.text()));
  afterTest(() => page.close());
  // A request that is aborted at once may never reach the server, so they are counted in the page.
  await page.addInitScript(() => {
    const [send, sent] = [fetch, [] as unknown[]];
    Object.assign(window, { sent, fetch: (url: string, init: RequestInit) => (sent.push(init.body), send(url, init)) });
  });
  const until = (text: string, isBusy = true) =>
    page.waitForFunction(
      ([text, isBusy]) => document.querySelector(`pre[aria-busy=${isBusy}]`)?.textContent === text,
      [text, isBusy],
    );
  const answer = async (question: string) => {
    if (question !== 'first') await page.evaluate((question) => ask(question), question);
    await until(`To the ${question}:\nHel`);
    return visits.find(({ body }) => body === question)!;
  };

  await page.goto(url);
  const first = await answer('first');
  await page.evaluate(() => ask(null));
  await first.closed;
  const second = await answer('second');
  const third = await answer('third');
  await second.closed;
  third.response.end('lo');
  await until('To the third:\nHello', false);
  expect(complaints).toEqual([]);

  cutAfter((await answer('fourth')).response, '');
  await until('To the fourth:\nHel', false);
  expect(await page.getByRole('alert').textContent()).toContain('cut off');
  expect(await page.evaluate('sent')).toEqual(['first', 'second', 'third', 'fourth']);
});
