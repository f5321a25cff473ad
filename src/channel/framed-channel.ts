import type { Observable } from 'rxjs';
import { END, type Reader } from '../buffer/reader.js';
import type { ChannelContext } from '../core/channel-context.js';
import { StreamingWrite } from '../core/streaming-write.js';
import { write } from '../core/write-operation.js';
import { EOFException } from '../errors/io.js';
import { observe, type OperationOptions } from '../operation/operation.js';
import { type CodecSession, Request } from '../protocol/codec-session.js';
import type { Claim } from '../protocol/pending-replies.js';
import { type ChannelStream, Stream } from '../stream/channel-stream.js';
import type { Source } from '../stream/pull-source.js';
import { ReadOperation } from '../stream/read-operation.js';
import { View } from './view.js';

/** @internal The key under which `calls` and `reconnecting` reach a framed channel's machinery. */
export const FRAMING: unique symbol = /* @__PURE__ */ Symbol('framing');

/** A channel seen through a codec, from `channel.framed(codec)`. It can be mixed with the channel's own reads and writes. */
export class FramedChannel<In, Out = In> extends View {
  readonly #session: CodecSession<In, Out>;
  #read$: Observable<In> | undefined;
  #values$: ChannelStream<In> | undefined;

  /** @internal */
  constructor(context: ChannelContext, session: CodecSession<In, Out>) {
    super(context);
    this.#session = session;
  }

  /** @internal */
  get [FRAMING](): { context: ChannelContext; session: CodecSession<In, Out> } {
    return { context: this.context, session: this.#session };
  }

  /**
   * Emits the next value. At the end of the input it fails with `EOFException`, since `null` may be a value.
   *
   * **Cancellation.** It consumes no part of a value.
   */
  read$(options?: OperationOptions): Observable<In> {
    const { context } = this;
    const make = (): Observable<In> =>
      observe(context.scope, () => new ReadOperation(context, failingAtEnd(this.#session)), options);
    return options === undefined ? (this.#read$ ??= make()) : make();
  }

  /**
   * The values that no request or other read takes. After a decoder's error, subscribing again goes on behind what
   * the decoder had taken.
   *
   * **Cancellation.** It leaves the channel exactly after the last value delivered.
   */
  values$(options?: OperationOptions): ChannelStream<In> {
    const make = (): ChannelStream<In> => Stream.of(() => this.#session.openValues(this.context), options);
    return options === undefined ? (this.#values$ ??= make()) : make();
  }

  /**
   * Writes one value, and emits the number of bytes.
   *
   * **Cancellation.** As `ByteChannel.write$`: the frame goes out whole or not at all.
   */
  write$(value: Out, options?: OperationOptions): Observable<number> {
    return observe(this.context.scope, () => write(this.context, this.#session.encode(value)), options);
  }

  /**
   * As `ByteChannel.writeAll$`, for values.
   *
   * **Cancellation.** It stops the source, and each frame goes out whole or not at all.
   */
  writeAll$(source: Source<Out>, options?: OperationOptions): Observable<number> {
    const context = this.context;
    return observe(
      context.scope,
      () => new StreamingWrite(context, source, (value) => this.#session.encode(value)),
      options,
    );
  }

  /**
   * Writes `message` and emits its reply. Requests pipeline: each item that arrives is offered to the oldest one, and
   * goes to `values$` if its `claim` says `'no'`. Up to 16 MiB of such items are kept while nobody takes them.
   *
   * **Cancellation.** Before its write starts, nothing is sent. After that it keeps its place and swallows its reply,
   * so no other request gets it.
   *
   * @param claim By default, the reply is the next item.
   */
  request$(message: Out, claim?: Claim<In>, options?: OperationOptions): Observable<In[]>;
  request$(message: Out, options?: OperationOptions): Observable<In[]>;
  request$(message: Out, claim?: Claim<In> | OperationOptions, options?: OperationOptions): Observable<In[]> {
    if (typeof claim === 'object' && claim) return this.request$(message, undefined, claim);
    return observe(this.context.scope, () => new Request(this.context, this.#session, message, claim), options);
  }
}

function failingAtEnd<T>(reader: Reader<T>): Reader<T> {
  return {
    get hasKept() {
      return reader.hasKept;
    },
    take(deferErrors) {
      const item = reader.take(deferErrors);
      if (item === END) throw new EOFException('The input has ended, and no value is left.');
      return item;
    },
    putBack: (item) => reader.putBack?.(item),
  };
}
