import { defer, type Observable, queueScheduler, Subscription } from 'rxjs';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { type Bytes, CHUNK_SIZE } from '../buffer/bytes.js';
import { type ByteChannel, CONTEXT } from '../channel/byte-channel.js';
import { closeAny$ } from '../channel/close-any.js';
import type {
  AsynchronousByteChannel,
  AsynchronousReadableChannel,
  AsynchronousWritableChannel,
  Channel,
  ReadableByteChannel,
  WritableByteChannel,
} from '../channel/interfaces.js';
import { Write } from '../core/write-operation.js';
import { InterruptedByTimeoutException, IOException } from '../errors/io.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import { fromCompletionHandler, toCompletionHandler } from '../operation/handler-adapters.js';
import { observe } from '../operation/operation.js';
import type { Transport } from '../transport/transport.js';

/** A channel that reads bytes, in either form. */
export type ByteInput = ReadableByteChannel | AsynchronousReadableChannel<ByteBuffer>;

/** A channel that writes bytes, in either form. */
export type ByteOutput = WritableByteChannel | AsynchronousWritableChannel<ByteBuffer>;

export type Move = (buffer: ByteBuffer) => Observable<number>;

/** Carries one channel over another, with the same directions and messages. */
export function byteChannelTransport(channel: ByteChannel): Transport {
  const context = channel[CONTEXT];
  const inner = context.core.transport;
  const write$ = (data: Bytes, isText: boolean): Observable<number> =>
    observe(context.scope, () => new Write(context, { data, length: data.length, isText }), undefined);
  return {
    read: inner.read && ((handler) => tell(channel.read$(), handler)),
    write: inner.write && ((bytes, handler, isText) => tell<unknown>(write$(bytes as Bytes, isText), handler)),
    flush: (handler) => tell(channel.flush$(), handler),
    shutdownOutput: inner.shutdownOutput && ((handler) => tell(channel.shutdownOutput$(), handler)),
    close: (handler) => tell(channel.close$(), handler),
    abort: () => channel.abort(),
    isTransient: (error) => error instanceof InterruptedByTimeoutException || !!inner.isTransient?.(error),
    messages: inner.messages,
  };
}

/** Carries a channel over any implementation of the byte interfaces. */
export function userChannelTransport(channel: ByteInput | ByteOutput): Transport {
  const read = moveOf(channel, 'read');
  const write = moveOf(channel, 'write');
  const outstanding = new Subscription();
  const start = (
    move: Move,
    buffer: ByteBuffer,
    then: (count: number) => void,
    handler: CompletionHandler<never>,
  ): void =>
    outstanding.add(
      toCompletionHandler(move(buffer), undefined, { completed: then, failed: (error) => handler.failed(error) }),
    );
  let target: ByteBuffer | undefined;

  const readChunk = (handler: CompletionHandler<Uint8Array | null>): void => {
    const buffer = (target ??= ByteBuffer.allocate(CHUNK_SIZE)).clear();
    start(read!, buffer, (count) => handler.completed(count < 0 ? null : buffer.array().slice(0, count)), handler);
  };

  const writeRest = (source: ByteBuffer, handler: CompletionHandler<void>): void => {
    const before = source.position();
    const goOn = (): void => {
      if (!source.hasRemaining()) handler.completed();
      else if (source.position() > before) writeRest(source, handler);
      else handler.failed(new IOException("The channel's write took nothing. It must advance its buffer's position."));
    };
    // Queued, so that a channel that takes a byte at a time, and answers at once, does not overflow the stack.
    queueScheduler.schedule(() => {
      if (!outstanding.closed) start(write!, source, goOn, handler);
    });
  };

  return {
    read: read && readChunk,
    write: write && ((bytes, handler) => writeRest(ByteBuffer.wrap(bytes), handler)),
    close(handler) {
      outstanding.unsubscribe();
      closeAny$(channel).subscribe({
        complete: () => handler.completed(),
        error: (error: Error) => handler.failed(error),
      });
    },
  };
}

/** The channel's read or write: in the `$` form if it has that, since only that can be cancelled, else with a handler. */
export function moveOf(channel: Channel, verb: 'read' | 'write'): Move | undefined {
  const forms = channel as ReadableByteChannel & WritableByteChannel & AsynchronousByteChannel;
  if (typeof forms[`${verb}$`] === 'function') return (buffer) => defer(() => forms[`${verb}$`](buffer));
  if (typeof forms[verb] !== 'function') return undefined;
  return (buffer) => fromCompletionHandler((handler) => forms[verb](buffer, undefined, handler));
}

function tell<V>(result$: Observable<V>, handler: CompletionHandler<V>): void {
  toCompletionHandler(result$, undefined, handler);
}
