import { Observable } from 'rxjs';
import type { Reader } from '../../buffer/reader.js';
import { checkCodec } from '../../codec/checks.js';
import type { Codec } from '../../codec/codec.js';
import { FrameReader } from '../../codec/frame-reader.js';
import { text } from '../../codec/text.js';
import { type ReadingOptions, type ReadingSettings, readingSettingsOf } from '../../core/options.js';
import { checkCount } from '../../errors/checks.js';
import { IllegalArgumentException } from '../../errors/state.js';
import { InputBuffer } from '../../input/input-buffer.js';
import { LineReader } from '../../input/line-reader.js';
import { checkSignal, onAbort } from '../../operation/abort-signal.js';
import { Dispatcher } from '../../operation/dispatcher.js';
import { cancellation } from '../../operation/operation.js';
import { inCurrentZone } from '../../operation/zone.js';
import { findGate } from '../../stream/gated-streams.js';
import { BodySubscription } from './body-subscription.js';
import type { FetchInit, FetchInput, FetchOptions } from './request.js';
import { type Requested, ResponseBody } from './response-body.js';
import { eventStreamCheck } from './status.js';

/** The options of `fetchLines$`, `fetchText$` and `fetchValues$`. `idleTimeout` starts once the headers have come. */
export interface FetchStreamOptions extends ReadingOptions, FetchOptions {
  /** Fails the stream with `CancellationException`, at any time. */
  signal?: AbortSignal | undefined;
}

/**
 * Sends a request for each subscription, and emits the lines of the response as they come. `pullMap`, `pauseWhile` and
 * `eachValueFrom` pause it.
 *
 * It fails with `HttpStatusException` unless the status is 2xx, with `ConnectException` if there is no response, and
 * with `SocketException`, after the complete lines, if the body is cut off.
 *
 * **Cancellation.** It aborts the request.
 */
export function fetchLines$(input: FetchInput, init?: FetchInit, options?: FetchStreamOptions): Observable<string> {
  return read$({ input, init, options }, (buffer, { maxLineLength }) => new LineReader(buffer, maxLineLength));
}

/**
 * As {@link fetchLines$}, but emits the text in the pieces in which it comes, with its line breaks. A piece is never
 * empty, and never ends in half a character.
 *
 * **Cancellation.** It aborts the request.
 */
export function fetchText$(input: FetchInput, init?: FetchInit, options?: FetchStreamOptions): Observable<string> {
  return read$({ input, init, options }, (buffer, settings) => frameReader(text(), buffer, settings));
}

/**
 * As {@link fetchLines$}, but emits the values of a codec, such as `sse()` or `ndjson()`. It never reconnects.
 *
 * With `sse()`, a response that says it is JSON or HTML fails with an `IOException`, whose `cause` is an
 * `HttpStatusException` with the body.
 *
 * **Cancellation.** It aborts the request.
 */
export function fetchValues$<T>(
  codec: Codec<T, never>,
  input: FetchInput,
  init?: FetchInit,
  options?: FetchStreamOptions,
): Observable<T> {
  // Many servers of events name another type, or none. Only these two are sure to be something else.
  const check = codec?.isEventStream ? eventStreamCheck((type) => /^[^;]*(json|html)/i.test(type)) : undefined;
  return read$({ input, init, options, check }, (buffer, settings) => frameReader(codec, buffer, settings));
}

function frameReader<T>(codec: Codec<T, never>, buffer: InputBuffer, settings: ReadingSettings): Reader<T> {
  checkCodec(codec);
  const { charset, onMalformed, lineEnding, maxLineLength } = settings;
  const maxLength = checkCount('maxLength', codec.maxLength ?? maxLineLength, 1);
  const decoder = codec.decoder({ charset, onMalformed, lineEnding, maxLength });
  return new FrameReader(buffer, decoder, maxLength, false);
}

/** These mistakes would go unnoticed: the request would skip the application's interceptors, or never be resumed. */
function checkPlaces({ init, options }: Requested): void {
  if ('fetch' in Object(init)) throw new IllegalArgumentException('fetch belongs in the options, after init.');
  if ('resume' in { ...init, ...options }) throw new IllegalArgumentException('Only fetchChannel$ can resume.');
}

function read$<T>(
  requested: Requested & { readonly options: FetchStreamOptions | undefined },
  readerOf: (buffer: InputBuffer, settings: ReadingSettings) => Reader<T>,
): Observable<T> {
  return new Observable<T>((subscriber) => {
    const observer = inCurrentZone(subscriber);
    // Until the options have been checked, their scheduler cannot be trusted with an error.
    let dispatcher = new Dispatcher(undefined);
    try {
      checkPlaces(requested);
      const settings = readingSettingsOf(requested.options);
      dispatcher = new Dispatcher(settings.scheduler);
      const signal = requested.options?.signal;
      if (signal && checkSignal('signal', signal).aborted) throw cancellation(signal.reason);
      const input = new InputBuffer(settings);
      const reader = readerOf(input, settings);
      const subscription = new BodySubscription(observer, dispatcher, findGate(subscriber));
      subscriber.add(subscription);
      if (signal) subscriber.add(onAbort(signal, () => subscription.fail(cancellation(signal.reason))));
      const download = new ResponseBody(requested, dispatcher);
      void subscription.start({ download, input, reader, idleTimeout: settings.idleTimeout });
    } catch (error) {
      dispatcher.post({ run: () => observer.error(error) });
    }
  });
}
