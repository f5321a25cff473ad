// A JSON-RPC client, for a language server (LSP) or a Model Context Protocol server (MCP). Both ends may ask.
import { type ByteChannel, calls, type Codec, contentLength, mapCodec, ndjson } from 'rx-channels';
import { catchError, concatMap, defer, ignoreElements, last, map, type Observable, of } from 'rxjs';

type Failure = { code: number; message: string };
type Call = { method?: string; params?: unknown };
type Message = Call & { jsonrpc?: '2.0'; id?: number | string | null; result?: unknown; error?: Failure };
type Dialect = { codec: Codec<Message>; cancel(id: number): Message };
type Handler = (params: never) => Observable<unknown> | Promise<unknown>;

const NOT_FOUND: Failure = { code: -32601, message: 'Method not found' };

export const LSP: Dialect = {
  codec: mapCodec(contentLength(), { decode: (text): Message => JSON.parse(text), encode: (m) => JSON.stringify(m) }),
  cancel: (id) => ({ jsonrpc: '2.0', method: '$/cancelRequest', params: { id } }),
};

export const MCP: Dialect = {
  codec: ndjson(),
  cancel: (requestId) => ({ jsonrpc: '2.0', method: 'notifications/cancelled', params: { requestId } }),
};

export function jsonRpc(channel: ByteChannel, { codec, cancel }: Dialect) {
  const wire = channel.framed(codec);
  const server = calls(wire, { replyId: ({ id, method }) => (method ? undefined : id), cancel });
  const write$ = (message: Message) => wire.write$({ jsonrpc: '2.0', ...message });
  return {
    /** Emits the result. Unsubscribing, or the timeout, tells the server to stop. */
    request$: <T>(method: string, params?: object, timeout = 60_000): Observable<T> =>
      server.call$((id) => ({ jsonrpc: '2.0', id, method, params }), { timeout }).pipe(map(resultOf<T>)),

    notify$: (method: string, params?: object) => write$({ method, params }),

    /** Handles the server's requests and notifications, 16 at a time. A handler's last value is its result. */
    serve$: (handlers: Record<string, Handler>): Observable<never> => {
      const handle$ = ({ id, method = '', params }: Message): Observable<unknown> => {
        if (!Object.hasOwn(handlers, method)) return id == null ? of() : write$({ id, error: NOT_FOUND });
        const result$ = defer(() => handlers[method]!(params as never)).pipe(last(undefined, null));
        if (id == null) return result$;
        return result$.pipe(
          map((result) => ({ id, result: result ?? null })),
          catchError((error) => of({ id, error: { code: -32603, message: String(error) } })),
          concatMap(write$),
        );
      };
      return wire.values$().pullMap(handle$, 16).pipe(ignoreElements());
    },
  };
}

function resultOf<T>({ result, error }: Message): T {
  if (error) throw new Error(error.message, { cause: error });
  return result as T;
}
