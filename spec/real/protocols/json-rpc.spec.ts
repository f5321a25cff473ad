import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { spawnChannel$ } from 'rx-channels/node';
import { EMPTY, first, forkJoin, of, ReplaySubject } from 'rxjs';
import { jsonRpc, LSP, MCP } from '../../../docs/examples/json-rpc.js';
import { ROOT } from '../../support/program.js';
import { owned, tempPath } from '../../support/resources.js';
import { errorOf, one, record } from '../../support/values.js';

/** A handler for `serve$`, and what it has been given. */
function listener<T>() {
  const heard$ = new ReplaySubject<T>();
  return { heard$, handle: (params: T) => (heard$.next(params), EMPTY) };
}

describe('the JSON-RPC example', () => {
  it('talks to typescript-language-server', async () => {
    const names = Array.from({ length: 100 }, (_, i) => `größe${i}`);
    const text = `${names.map((name, i) => `const ${name} = ${i};\n`).join('')}export const wrong: string = 1;\n`;
    const path = tempPath(text, 'main.ts');
    const uri = pathToFileURL(path).href;
    const args = [join(ROOT, 'node_modules/typescript-language-server/lib/cli.mjs'), '--stdio'];
    const child = owned(await one(spawnChannel$(process.execPath, args, { cwd: dirname(path), killGroup: true })));
    const client = jsonRpc(child, LSP);
    const published = listener<{ diagnostics: { message: string }[] }>();
    const serving = record(client.serve$({ 'textDocument/publishDiagnostics': published.handle }));

    await one(
      client.request$('initialize', {
        processId: process.pid,
        rootUri: pathToFileURL(dirname(path)).href,
        capabilities: { textDocument: { publishDiagnostics: {} } },
        initializationOptions: {
          disableAutomaticTypingAcquisition: true,
          tsserver: { path: require.resolve('typescript/lib/tsserver.js'), useSyntaxServer: 'never' },
        },
      }),
    );
    await one(client.notify$('initialized', {}));
    await one(
      client.notify$('textDocument/didOpen', { textDocument: { uri, languageId: 'typescript', version: 1, text } }),
    );
    const hover$ = (line: number) =>
      client.request$<{ contents: { value: string } }>('textDocument/hover', {
        textDocument: { uri },
        position: { line, character: 7 },
      });
    hover$(0).subscribe().unsubscribe();
    const hovers = await one(forkJoin(names.map((_, line) => hover$(line))));
    expect(hovers.map(({ contents }) => /const (.*)/.exec(contents.value)?.[1])).toEqual(
      names.map((name, i) => `${name}: ${i}`),
    );

    const { diagnostics } = await one(published.heard$.pipe(first(({ diagnostics }) => diagnostics.length > 0)));
    expect(diagnostics.map(({ message }) => message)).toContain("Type 'number' is not assignable to type 'string'.");
    expect((await errorOf(client.request$('no/such'))).cause).toMatchObject({ code: -32601 });

    await one(client.request$('shutdown'));
    await one(client.notify$('exit'));
    expect(await one(child.exit$)).toMatchObject({ code: 0 });
    expect(serving.error).toBeUndefined();
  });

  it('talks to a server made with the MCP SDK', async () => {
    const child = owned(await one(spawnChannel$(process.execPath, [join(__dirname, 'mcp-server.mjs')])));
    const client = jsonRpc(child, MCP);
    const progress = listener<{ progress: number }>();
    const roots = () => of({ roots: [{ uri: 'file:///project' }] });
    record(client.serve$({ 'roots/list': roots, 'notifications/progress': progress.handle }));
    const clientInfo = { name: 'test', version: '1.0.0' };
    await one(
      client.request$('initialize', { protocolVersion: '2025-06-18', capabilities: { roots: {} }, clientInfo }),
    );
    await one(client.notify$('notifications/initialized'));
    const tool$ = (name: string, args = {}) =>
      client.request$<{ content: { text: string }[] }>('tools/call', { name, arguments: args });

    const texts = Array.from({ length: 500 }, (_, i) => `${i} 中\n`);
    const echoes = await one(forkJoin(texts.map((text, i) => tool$('echo', { text, turns: 9 - (i % 10) }))));
    expect(echoes.map(({ content }) => content[0].text)).toEqual(texts);
    expect((await one(tool$('roots'))).content[0].text).toBe('file:///project');

    const waiting = record(tool$('wait'));
    await one(progress.heard$.pipe(first()));
    waiting.unsubscribe();
    await one(progress.heard$.pipe(first(({ progress }) => progress === 2)));

    const orphan = errorOf(tool$('wait'));
    child.process.kill('SIGKILL');
    expect((await orphan).name).toMatch(/^(EOF|IO|Socket)Exception$/);
  });
});
