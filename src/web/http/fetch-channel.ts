import type { Observable } from 'rxjs';
import { ByteChannel } from '../../channel/byte-channel.js';
import { openChannel$, type OpenOptions } from '../../channel/opener.js';
import { schedulerOf } from '../../core/options.js';
import { onAbort } from '../../operation/abort-signal.js';
import { Dispatcher } from '../../operation/dispatcher.js';
import { PrefetchBuffer } from '../../transport/prefetch-buffer.js';
import type { Transport } from '../../transport/transport.js';
import type { FetchInit, FetchInput, FetchOptions } from './request.js';
import { type Download, ResponseBody } from './response-body.js';
import { ResumedDownload, type ResumeOptions } from './resumed-download.js';

/** The body of a response. It has no output. */
export interface FetchChannel extends ByteChannel {
  /** For its status and headers. Its body belongs to the channel. */
  readonly response: Response;
}

export interface FetchChannelOptions extends OpenOptions, FetchOptions {
  /**
   * Reads a resource through as many GETs as it takes, each with a `Range`, so that a lost connection loses and repeats
   * nothing. A read fails with `IOException` if the resource proves to have been replaced. `response` is the first.
   * `idleTimeout` then takes a silent connection for lost, and fails a read only once the retries are used up.
   */
  resume?: boolean | ResumeOptions | undefined;
}

/**
 * Sends a request, and emits the response's body as a channel once the headers have come. Each subscription sends one
 * request, and nothing is sent again without `resume`.
 *
 * It fails with `HttpStatusException` unless the status is 2xx, and with `ConnectException` if there is no response.
 * A body that is cut off fails a read with `SocketException`, after the complete lines that came.
 *
 * **Cancellation.** Unsubscribing before the channel is emitted aborts the request. After that, closing the channel does.
 */
export function fetchChannel$(
  input: FetchInput,
  init?: FetchInit,
  options?: FetchChannelOptions,
): Observable<FetchChannel> {
  const requested = { input, init, options };
  if (!options?.resume) return downloadChannel$((dispatcher) => new ResponseBody(requested, dispatcher), options);
  const { resume, idleTimeout } = options;
  // Each request is timed, and not the channel, which must outlast the waits between them.
  const untimed = { ...options, idleTimeout: 0 };
  return downloadChannel$((dispatcher) => new ResumedDownload(requested, resume, dispatcher, idleTimeout), untimed);
}

/** Opens a download for each subscription, and emits it as a channel. */
export function downloadChannel$(
  makeDownload: (dispatcher: Dispatcher) => Download,
  options: OpenOptions | undefined,
): Observable<FetchChannel> {
  // `opening` fires only until the channel has been made.
  return openChannel$(options, async (opening) => {
    const download = makeDownload(new Dispatcher(schedulerOf(options)));
    onAbort(opening, () => download.close());
    const response = await download.open();
    const buffer = new PrefetchBuffer(() => download.read());
    const transport: Transport = {
      read: (handler) => buffer.read(handler),
      close(handler) {
        buffer.stop();
        download.close();
        handler.completed();
      },
    };
    try {
      return Object.assign(new ByteChannel(transport, options), { response });
    } catch (error) {
      download.close();
      throw error;
    }
  });
}
