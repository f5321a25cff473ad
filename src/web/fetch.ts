import type { Observable } from 'rxjs';
import { ByteChannel } from '../channel/byte-channel.js';
import { openChannel$, type OpenOptions } from '../channel/opener.js';
import { schedulerOf } from '../core/options.js';
import { messageOf } from '../errors/exception.js';
import { SocketException } from '../errors/network.js';
import { onAbort } from '../operation/abort-signal.js';
import { Dispatcher } from '../operation/dispatcher.js';
import { cancellation } from '../operation/operation.js';
import { PrefetchBuffer } from '../transport/prefetch-buffer.js';
import type { Transport } from '../transport/transport.js';
import { type FetchInput, send, signalOf, statusException } from './http.js';

/** The body of a response. It has no output. */
export interface FetchChannel extends ByteChannel {
  /** For its status and headers. Its body belongs to the channel. */
  readonly response: Response;
}

/**
 * Sends a request, and emits the response's body as a channel once the headers have come. Each subscription sends one
 * request, and nothing is ever sent again unasked.
 *
 * It fails with `HttpStatusException` unless the status is 2xx, and with `ConnectException` if there is no response.
 * A body that is cut off fails a read with `SocketException`, after the complete lines that came.
 *
 * **Cancellation.** Unsubscribing before the channel is emitted aborts the request. After that, closing the channel does.
 */
export function fetchChannel$(input: FetchInput, init?: RequestInit, options?: OpenOptions): Observable<FetchChannel> {
  // `opening` aborts the request. It fires only until the channel has been made.
  return openChannel$(options, async (opening) => {
    const controller = new AbortController();
    const given = signalOf(input, init);
    const abort = (): void => {
      listener?.unsubscribe();
      controller.abort();
    };
    const listener = given && onAbort(given, abort);
    const explain = (error: unknown): unknown => (given?.aborted ? cancellation(given.reason) : error);
    onAbort(opening, abort);
    if (given?.aborted) abort();

    try {
      const response = await send(input, { ...init, signal: controller.signal });
      if (!response.ok) {
        throw await statusException(response, new Dispatcher(schedulerOf(options)));
      }
      const reader = response.body?.getReader();
      const body = new PrefetchBuffer(async () => {
        try {
          return (await reader?.read())?.value ?? null;
        } catch (cause) {
          throw explain(new SocketException(`The response was cut off: ${messageOf(cause)}.`, { cause }));
        }
      });
      const transport: Transport = {
        read: (handler) => body.read(handler),
        close(handler) {
          body.stop();
          // A stream that has failed refuses to be cancelled, and holds nothing.
          reader?.cancel().catch(() => {});
          abort();
          handler.completed();
        },
      };

      return Object.assign(new ByteChannel(transport, options), { response });
    } catch (error) {
      abort();
      throw explain(error);
    }
  });
}
