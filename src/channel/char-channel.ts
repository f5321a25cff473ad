import type { Observable } from 'rxjs';
import { type Accessible, advance, checkTarget, isBuffer, REMAINING } from '../buffer/access.js';
import type { CharBuffer } from '../buffer/char-buffer.js';
import { textOf } from '../buffer/units.js';
import type { ChannelContext } from '../core/channel-context.js';
import { readLine } from '../core/reads.js';
import { SingleWrite } from '../core/write-operation.js';
import { badArgument } from '../errors/checks.js';
import { charReader } from '../input/char-reader.js';
import type { Future } from '../operation/future.js';
import { observe, type Operation, type OperationOptions } from '../operation/operation.js';
import { ReadOperation } from '../stream/read-operation.js';
import { type HandlerArguments, readAsJava, writeAsJava } from './java-forms.js';
import { View } from './view.js';

/**
 * A channel seen as UTF-16 units, from `channel.chars()`. Counts are in units. A surrogate pair may be split across
 * reads and across writes.
 */
export class CharChannel extends View {
  /**
   * Reads into `target`, and emits the number of units, or -1 at the end. The characters before malformed bytes come
   * first; the next read consumes those bytes and fails with `MalformedInputException`.
   *
   * **Cancellation.** It consumes nothing, and leaves `target` untouched.
   */
  read$(target: CharBuffer, options?: OperationOptions): Observable<number> {
    return observe(this.context.scope, () => this.#read(target), options);
  }

  /**
   * Writes all of `source`, and emits the number of units. A high surrogate at its end is held for the next write of
   * this view. If that does not match it, that write fails with `MalformedInputException`; if none comes, the close does.
   *
   * **Cancellation.** As `ByteChannel.write$`.
   */
  write$(source: string | CharBuffer, options?: OperationOptions): Observable<number> {
    return observe(this.context.scope, () => new CharWrite(this.context, source), options);
  }

  /**
   * `read$` in Java's forms. It throws `ReadPendingException` if another read waits.
   *
   * **Cancellation.** `cancel(false)` consumes nothing, and `cancel(true)` closes the channel too.
   */
  read(target: CharBuffer): Future<number>;
  read<A>(target: CharBuffer, ...rest: HandlerArguments<number, A>): void;
  read(target: CharBuffer, ...args: unknown[]): Future<number> | void {
    return readAsJava(this.context, args, () => this.#read(target));
  }

  /**
   * `readLine$` in Java's forms.
   *
   * **Cancellation.** `cancel(false)` consumes nothing, and `cancel(true)` closes the channel too.
   */
  readLine(): Future<string | null>;
  readLine<A>(...rest: HandlerArguments<string | null, A>): void;
  readLine(...args: unknown[]): Future<string | null> | void {
    return readAsJava(this.context, args, () => readLine(this.context));
  }

  /**
   * `write$` in Java's forms. It throws `WritePendingException` if another write waits.
   *
   * **Cancellation.** `cancel(false)` is as a signal to `write$`, and `cancel(true)` closes the channel too.
   */
  write(source: string | CharBuffer): Future<number>;
  write<A>(source: string | CharBuffer, ...rest: HandlerArguments<number, A>): void;
  write(source: string | CharBuffer, ...args: unknown[]): Future<number> | void {
    return writeAsJava(this.context, args, () => new CharWrite(this.context, source));
  }

  #read(target: CharBuffer): Operation<number> {
    return new ReadOperation(this.context, charReader(this.context.core.input, checkTarget(target, 2)), -1);
  }
}

/** Its text is encoded only when it starts, since only then is it known whether a surrogate is held for it. */
class CharWrite extends SingleWrite<number> {
  readonly #text: string;
  readonly #buffer: Accessible<Uint16Array> | undefined;

  constructor(context: ChannelContext, source: string | CharBuffer) {
    if (typeof source !== 'string' && !isBuffer(source, 2))
      throw badArgument('source', source, 'a string or a CharBuffer');
    const text = typeof source === 'string' ? source : textOf(source[REMAINING]());
    super(context, { length: text.length, isText: true, data: '' });
    this.#text = text;
    this.#buffer = typeof source === 'string' ? undefined : source;
  }

  protected onStart(): void {
    const payload = this.outbound.encodeUnits(this.#text, this.context.core.settings);
    if (this.#buffer) advance(this.#buffer, this.#text.length);
    this.reserve((payload?.length ?? 0) - this.#text.length);
    if (payload) this.put(payload);
  }

  protected onSent(): void {
    this.succeed(this.#text.length);
  }
}
