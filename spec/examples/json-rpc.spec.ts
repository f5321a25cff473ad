import { scriptedChannel, type ScriptStep } from 'rx-channels/testing';
import { EMPTY, merge, type Observable, throwError } from 'rxjs';
import { jsonRpc, LSP, MCP } from '../../docs/examples/json-rpc.js';
import { marbles, named } from '../support/marbles.js';

const DIALECTS = [
  {
    name: 'LSP',
    dialect: LSP,
    frame: (text: string) => `Content-Length: ${Buffer.byteLength(text)}\r\n\r\n${text}`,
    cancel: { method: '$/cancelRequest', params: { id: 1 } },
  },
  {
    name: 'MCP',
    dialect: MCP,
    frame: (text: string) => `${text}\n`,
    cancel: { method: 'notifications/cancelled', params: { requestId: 1 } },
  },
];

describe.each(DIALECTS)('the JSON-RPC example, for $name', ({ dialect, frame, cancel }) => {
  const wire = (message: object) => frame(JSON.stringify({ jsonrpc: '2.0', ...message }));
  const hears = (message: object) => ({ expect: wire(message) });
  const says = (message: object) => ({ send: wire(message) });

  function session(
    steps: ScriptStep[],
    use: (client: ReturnType<typeof jsonRpc>) => Observable<unknown>,
    ...expected: [string, object?, Error?]
  ) {
    marbles(({ scheduler, expectObservable, flush }) => {
      const channel = scriptedChannel(scheduler, steps);
      expectObservable(use(jsonRpc(channel, dialect))).toBe(...expected);
      flush();
      channel.verify();
    });
  }

  it('matches results and errors that come out of order', () =>
    session(
      [
        hears({ id: 1, method: 'slow' }),
        hears({ id: 2, method: 'quick', params: { text: '中' } }),
        { wait: 2 },
        says({ id: 2, result: 'é' }),
        { wait: 2 },
        says({ id: 1, error: { code: 1, message: 'No.' } }),
      ],
      (client) => merge(client.request$('slow'), client.request$('quick', { text: '中' })),
      '--a-#',
      { a: 'é' },
      new Error('No.', { cause: { code: 1, message: 'No.' } }),
    ));

  it('tells the server of a request that has timed out', () =>
    session(
      [hears({ id: 1, method: 'slow' }), hears(cancel)],
      (client) => client.request$('slow', undefined, 3),
      '---#',
      undefined,
      named('InterruptedByTimeoutException'),
    ));

  it("answers the server's requests, and lets a handler ask in turn with the same id", () =>
    session(
      [
        says({ id: 1, method: 'relay', params: { n: 1 } }),
        hears({ id: 1, method: 'double', params: { n: 1 } }),
        says({ id: 1, result: 2 }),
        hears({ id: 1, result: 2 }),
        says({ method: 'unknown' }),
        says({ method: 'nothing' }),
        says({ id: 'a', method: 'nothing' }),
        hears({ id: 'a', result: null }),
        says({ id: 3, method: 'toString' }),
        hears({ id: 3, error: { code: -32601, message: 'Method not found' } }),
        says({ id: 4, method: 'broken' }),
        hears({ id: 4, error: { code: -32603, message: 'Error: No.' } }),
        { wait: 2 },
        { end: true },
      ],
      (client) =>
        client.serve$({
          relay: (params: object) => client.request$('double', params),
          nothing: () => EMPTY,
          broken: () => throwError(() => new Error('No.')),
        }),
      '--|',
    ));
});
