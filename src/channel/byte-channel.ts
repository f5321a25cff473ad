import type { Observable, ObservableInput } from 'rxjs';
import type { ByteBuffer } from '../buffer/byte-buffer.js';
import type { Reader } from '../buffer/reader.js';
import { terminated } from '../codec/checks.js';
import type { Codec } from '../codec/codec.js';
import { flush, shutdownOutput } from '../core/barrier.js';
import { ChannelContext } from '../core/channel-context.js';
import { ChannelCore } from '../core/channel-core.js';
import { type ChannelOptions, settingsOf } from '../core/options.js';
import { isOptions, type LimitOptions, readChunk$, readInto, readLine, readLine$ } from '../core/reads.js';
import { StreamingWrite } from '../core/streaming-write.js';
import { write } from '../core/write-operation.js';
import { badArgument, checkCount } from '../errors/checks.js';
import { delimitedReader, exactReader } from '../input/byte-readers.js';
import type { InputBuffer } from '../input/input-buffer.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import type { Future } from '../operation/future.js';
import { observe, type Operation, type OperationOptions } from '../operation/operation.js';
import { CodecSession } from '../protocol/codec-session.js';
import { exchange$, resync$ } from '../protocol/exchange.js';
import { type ChannelStream, Stream } from '../stream/channel-stream.js';
import type { Source } from '../stream/pull-source.js';
import { ReadOperation } from '../stream/read-operation.js';
import { checkDelimiter } from '../text/delimiter.js';
import { traitsOf } from '../transport/traits.js';
import type { Transport } from '../transport/transport.js';
import { CharChannel } from './char-channel.js';
import { LIFECYCLE } from './closeable.js';
import { FramedChannel } from './framed-channel.js';
import { AbstractInterruptibleChannel } from './interruptible.js';
import { type HandlerArguments, readAsJava, sliceBuffers, writeAsJava } from './java-forms.js';

export const CONTEXT: unique symbol = /* @__PURE__ */ Symbol('context');

/** What a write takes. Buffers are advanced when the write starts. */
export type WritableData = string | Uint8Array | ByteBuffer | readonly ByteBuffer[];

/** The channel as the body of `exchange$` has it: its reads, writes and views, until the body ends. */
export type Exchange = Omit<ByteChannel, keyof AbstractInterruptibleChannel | 'exchange$' | 'resync$'>;

/**
 * Bytes and lines, in any mix, over a `Transport`.
 *
 * A `$` method is cold and never throws: each subscription is one operation. Reads run one at a time in order of
 * subscription, and so do writes. Input is consumed at the moment it is delivered, and no earlier.
 */
export class ByteChannel extends AbstractInterruptibleChannel {
  /** @internal */
  readonly [CONTEXT]: ChannelContext;
  // Without arguments these are the same object each time, so that a template may ask for them.
  #read$: Observable<Uint8Array<ArrayBuffer> | null> | undefined;
  #readLine$: Observable<string | null> | undefined;
  #lines$: ChannelStream<string> | undefined;
  #chunks$: ChannelStream<Uint8Array<ArrayBuffer>> | undefined;
  #chars: CharChannel | undefined;
  #framed: WeakMap<object, unknown> | undefined;

  constructor(transport: Transport, options?: ChannelOptions);
  /** @internal Another channel on a core that exists: the `io` of an exchange, or what a layer uses. */
  constructor(context: ChannelContext);
  constructor(basis: Transport | ChannelContext, options?: ChannelOptions) {
    const isContext = basis instanceof ChannelContext;
    if (!isContext && typeof basis?.close !== 'function')
      throw badArgument('transport', basis, 'an object with close()');
    super(undefined, isContext ? basis.core.lifecycle : settingsOf(options, traitsOf(basis).charsets));
    this[CONTEXT] = isContext ? basis : new ChannelContext(new ChannelCore(basis, this[LIFECYCLE]));
  }

  /** How many bytes of input have been delivered, terminators included. Good for showing progress. */
  get consumed(): number {
    return this[CONTEXT].core.input.consumed;
  }

  /** How many bytes of output the transport has yet to take, those of queued writes included. */
  get unsent(): number {
    return this[CONTEXT].core.outbound.unsent;
  }

  /**
   * Emits the next bytes that there are, or one message; `null` at the end. They are never overwritten.
   *
   * **Cancellation.** It consumes nothing.
   */
  read$(options?: OperationOptions): Observable<Uint8Array<ArrayBuffer> | null>;
  /**
   * Reads into `target`, or into one buffer after another. Emits the number of bytes, or -1 at the end.
   *
   * **Cancellation.** It consumes nothing, and leaves `target` untouched.
   */
  read$(target: ByteBuffer | readonly ByteBuffer[], options?: OperationOptions): Observable<number>;
  read$(
    target?: ByteBuffer | readonly ByteBuffer[] | OperationOptions,
    options?: OperationOptions,
  ): Observable<unknown> {
    if (target === undefined && options === undefined) return (this.#read$ ??= readChunk$(this[CONTEXT]));
    if (target === undefined || isOptions(target)) return readChunk$(this[CONTEXT], target ?? options);
    return this.#observe((context) => readInto(context, target), options);
  }

  /**
   * Emits the next line without its terminator, or `null` at the end. A last line needs no terminator.
   *
   * It fails with `MalformedInputException` or `LineTooLongException` for a bad line. The next read then starts at
   * the line after it.
   *
   * **Cancellation.** It consumes nothing: an unfinished line stays buffered for the next read.
   */
  readLine$(options?: OperationOptions): Observable<string | null> {
    return options === undefined ? (this.#readLine$ ??= readLine$(this[CONTEXT])) : readLine$(this[CONTEXT], options);
  }

  /**
   * Emits exactly `count` bytes. It fails with `EOFException` if the input ends first, and with `LineTooLongException`
   * if `count` is over `maxLength`.
   *
   * **Cancellation.** It consumes nothing, and nor does a failure.
   */
  readExactly$(count: number, options?: LimitOptions): Observable<Uint8Array<ArrayBuffer>> {
    return this.#readFrame$((input, limit) => exactReader(input, checkCount('count', count), limit), options);
  }

  /**
   * Emits the bytes before the next `delimiter`, and consumes that too. It fails with `EOFException` if the input ends
   * first, and with `LineTooLongException` after `maxLength` bytes.
   *
   * **Cancellation.** It consumes nothing, and nor does a failure.
   */
  readUntil$(delimiter: string | Uint8Array, options?: LimitOptions): Observable<Uint8Array<ArrayBuffer>> {
    return this.#readFrame$((input, limit) => delimitedReader(input, checkDelimiter(delimiter), limit), options);
  }

  /**
   * The lines that other reads leave, up to the end of the input.
   *
   * **Cancellation.** It leaves the channel open, exactly after the last line delivered.
   */
  lines$(options?: OperationOptions): ChannelStream<string> {
    return options === undefined ? (this.#lines$ ??= this.#stream('lines', options)) : this.#stream('lines', options);
  }

  /**
   * The bytes that other reads leave, as they come, up to the end of the input.
   *
   * **Cancellation.** It leaves the channel open, exactly after the last chunk delivered.
   */
  chunks$(options?: OperationOptions): ChannelStream<Uint8Array<ArrayBuffer>> {
    return options === undefined
      ? (this.#chunks$ ??= this.#stream('chunks', options))
      : this.#stream('chunks', options);
  }

  /**
   * Writes all of `data`, and emits the number of bytes once no more than `writeBufferSize` are unsent.
   *
   * **Cancellation.** Before it has started, nothing is sent. After that all of it goes out; but if it timed out or
   * was cancelled by its signal, later writes fail with `IllegalStateException`.
   */
  write$(data: WritableData, options?: OperationOptions): Observable<number> {
    return this.#observe((context) => write(context, data), options);
  }

  /**
   * Writes `line` and a terminator. It fails with `IllegalArgumentException` if `line` holds a CR or an LF.
   *
   * **Cancellation.** As `write$`.
   */
  writeLine$(line: string, options?: OperationOptions): Observable<number> {
    return this.#observe((context) => write(context, terminated(line, context.core.settings)), options);
  }

  /**
   * Writes every item of `source`, and emits the number of bytes. Iterables and `ChannelStream`s are pulled only as
   * there is room. A pipeline over a channel's stream is paused 16 MiB ahead. Any other Observable cannot be slowed,
   * and gets `BufferOverflowException` there.
   *
   * **Cancellation.** It stops the source. Each item goes out whole or not at all; otherwise as `write$`.
   */
  writeAll$(source: Source<string | Uint8Array>, options?: OperationOptions): Observable<number> {
    return this.#observe((context) => new StreamingWrite(context, source, (item) => item), options);
  }

  /**
   * As `writeAll$`, with each item as `writeLine$` writes it.
   *
   * **Cancellation.** As `writeAll$`: it stops the source, and each line goes out whole or not at all.
   */
  writeLines$(source: Source<string>, options?: OperationOptions): Observable<number> {
    const dataOf = (line: string): string => terminated(line, this[CONTEXT].core.settings);
    return this.#observe((context) => new StreamingWrite(context, source, dataOf), options);
  }

  /**
   * Emits once the transport has taken, and flushed, all that was written before. Of a `writeAll$` that has not
   * finished, that is only the items so far.
   *
   * **Cancellation.** It only stops the waiting.
   */
  flush$(options?: OperationOptions): Observable<void> {
    return this.#observe(flush, options);
  }

  /**
   * Ends the output after all that was written before. Reads go on; later writes fail with `ClosedChannelException`.
   *
   * **Cancellation.** Before its turn has come, the output stays open.
   */
  shutdownOutput$(options?: OperationOptions): Observable<void> {
    return this.#observe(shutdownOutput, options);
  }

  /**
   * `read$` in Java's forms: it starts at once, and throws `ReadPendingException` if another read waits.
   *
   * **Cancellation.** `cancel(false)` consumes nothing, and `cancel(true)` closes the channel too.
   */
  read(target: ByteBuffer | readonly ByteBuffer[]): Future<number>;
  read(targets: readonly ByteBuffer[], offset: number, length: number): Future<number>;
  read<A>(target: ByteBuffer | readonly ByteBuffer[], ...rest: HandlerArguments<number, A>): void;
  read<A>(targets: readonly ByteBuffer[], offset: number, length: number, ...rest: HandlerArguments<number, A>): void;
  read(target: ByteBuffer | readonly ByteBuffer[], ...args: unknown[]): Future<number> | void {
    const [targets, rest] = sliceBuffers(target, args);
    return readAsJava(this[CONTEXT], rest, () => readInto(this[CONTEXT], targets));
  }

  /**
   * `readLine$` in Java's forms.
   *
   * **Cancellation.** `cancel(false)` consumes nothing, and `cancel(true)` closes the channel too.
   */
  readLine(): Future<string | null>;
  readLine<A>(...rest: HandlerArguments<string | null, A>): void;
  readLine(...args: unknown[]): Future<string | null> | void {
    return readAsJava(this[CONTEXT], args, () => readLine(this[CONTEXT]));
  }

  /**
   * `write$` in Java's forms: it starts at once, and throws `WritePendingException` if another write waits.
   *
   * **Cancellation.** `cancel(false)` is as a signal to `write$`, and `cancel(true)` closes the channel too.
   */
  write(source: WritableData): Future<number>;
  write(sources: readonly ByteBuffer[], offset: number, length: number): Future<number>;
  write<A>(source: WritableData, ...rest: HandlerArguments<number, A>): void;
  write<A>(sources: readonly ByteBuffer[], offset: number, length: number, ...rest: HandlerArguments<number, A>): void;
  write(source: WritableData, ...args: unknown[]): Future<number> | void {
    const context = this[CONTEXT];
    const [data, rest] = sliceBuffers(source, args);
    return writeAsJava(context, rest, () => write(context, data));
  }

  /** This channel as UTF-16 units. */
  chars(): CharChannel {
    return (this.#chars ??= new CharChannel(this[CONTEXT]));
  }

  /** This channel as the values of `codec`. One codec object always gives the same view, with the same decoder. */
  framed<In, Out>(codec: Codec<In, Out>): FramedChannel<In, Out> {
    this.#framed ??= new WeakMap();
    const session = CodecSession.of(this[CONTEXT].core, codec);
    if (!this.#framed.has(codec)) this.#framed.set(codec, new FramedChannel(this[CONTEXT], session));
    return this.#framed.get(codec) as FramedChannel<In, Out>;
  }

  /**
   * Runs a dialogue that has both directions to itself, and emits the last value of `body`. Inside it, use `io`:
   * the channel's own operations wait until the exchange has ended. The default `timeout` is 30 seconds.
   *
   * **Cancellation.** Once it has written, it runs on to its end unseen. If it times out after that, a reply may still
   * come, so later exchanges and requests fail with `OutOfStepException` until `resync$`.
   */
  exchange$<T>(body: (io: Exchange) => ObservableInput<T>, options?: OperationOptions): Observable<T> {
    return exchange$(this[CONTEXT], (inner) => body(new ByteChannel(inner)), options);
  }

  /**
   * Discards input up to a silence of `quietMs`, forgets abandoned requests, and puts the channel in step again.
   *
   * **Cancellation.** What it has discarded is gone, and the channel is out of step until a `resync$` completes.
   */
  resync$(quietMs: number, options?: OperationOptions): Observable<void> {
    return resync$(this[CONTEXT], quietMs, options);
  }

  protected implCloseChannel(handler: CompletionHandler<void>): void {
    this[CONTEXT].core.closer.begin(handler);
  }

  #observe<T>(
    prepare: (context: ChannelContext) => Operation<T>,
    options: OperationOptions | undefined,
  ): Observable<T> {
    const context = this[CONTEXT];
    return observe(context.scope, () => prepare(context), options);
  }

  #readFrame$<T>(readerOf: (input: InputBuffer, limit: number) => Reader<T>, options?: LimitOptions): Observable<T> {
    return this.#observe((context) => {
      const { input, settings } = context.core;
      const limit = checkCount('maxLength', options?.maxLength ?? settings.maxLineLength);
      return new ReadOperation(context, readerOf(input, limit));
    }, options);
  }

  #stream<T>(kind: 'lines' | 'chunks', options: OperationOptions | undefined): ChannelStream<T> {
    const source = { context: this[CONTEXT], reader: this[CONTEXT].core.inbound[kind] as Reader<T> };
    return Stream.of(source, options);
  }
}
