import type { Observable } from 'rxjs';
import type { ByteBuffer } from '../buffer/byte-buffer.js';
import type { CharBuffer } from '../buffer/char-buffer.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import type { Future } from '../operation/future.js';
import type { OperationOptions } from '../operation/operation.js';
import type { HandlerArguments } from './java-forms.js';

/** Anything that is open until it is closed. */
export interface Channel {
  isOpen(): boolean;
  close(): Promise<void> | void;
  /** Preferred to `close` where there is one, since it runs on the channel's scheduler. */
  close$?(options?: OperationOptions): Observable<void>;
}

/** A channel that may be closed while operations wait. They fail with `AsynchronousCloseException`. */
export type InterruptibleChannel = Channel;

/** A channel whose operations start at once, and give a `Future` or call a `CompletionHandler`. */
export type AsynchronousChannel = Channel;

/** A channel that fills buffers of the type `B`. */
export interface ReadableChannel<B> extends Channel {
  /** Puts what there is into `target`, waiting if there is nothing. Emits the count, or -1 at the end. */
  read$(target: B, options?: OperationOptions): Observable<number>;
}

/** A channel that drains buffers of the type `B`. */
export interface WritableChannel<B> extends Channel {
  /** Gets at least part of what remains in `source`, and emits the count. This library's channels get all of it. */
  write$(source: B, options?: OperationOptions): Observable<number>;
}

/** `ReadableChannel` in Java's asynchronous forms. */
export interface AsynchronousReadableChannel<B> extends AsynchronousChannel {
  read(target: B): Future<number>;
  read<A>(target: B, attachment: A, handler: CompletionHandler<number, A>): void;
}

/** `WritableChannel` in Java's asynchronous forms. */
export interface AsynchronousWritableChannel<B> extends AsynchronousChannel {
  write(source: B): Future<number>;
  write<A>(source: B, attachment: A, handler: CompletionHandler<number, A>): void;
}

export type ReadableByteChannel = ReadableChannel<ByteBuffer>;

export type WritableByteChannel = WritableChannel<ByteBuffer>;

export interface AsynchronousByteChannel
  extends AsynchronousReadableChannel<ByteBuffer>, AsynchronousWritableChannel<ByteBuffer> {}

/** A channel that fills one buffer after another in one read. */
export type ScatteringByteChannel = ReadableChannel<ByteBuffer | readonly ByteBuffer[]>;

/** A channel that drains one buffer after another in one write. */
export type GatheringByteChannel = WritableChannel<ByteBuffer | readonly ByteBuffer[]>;

/** A channel whose reads and writes share a position, which can be moved. */
export interface SeekableByteChannel extends ReadableByteChannel, WritableByteChannel {
  position(): number;
  position$(to: number, options?: OperationOptions): Observable<SeekableByteChannel>;
  size$(options?: OperationOptions): Observable<number>;
  truncate$(size: number, options?: OperationOptions): Observable<SeekableByteChannel>;
}

/** An option of a socket, whose values are of the type `T`. `StandardSocketOptions` has them all. */
export interface SocketOption<T> {
  name(): string;
  /** Returns `value`, or throws `IllegalArgumentException` if the option cannot have it. */
  check(value: T): T;
}

/** A channel to a socket. */
export interface NetworkChannel<Address = unknown> extends Channel {
  /** Binds to `address`, or for `null` to one that the system picks. */
  bind$(address: Address | null, options?: OperationOptions): Observable<NetworkChannel<Address>>;
  /** `null` until it is bound. */
  getLocalAddress(): Address | null;
  /** Throws `UnsupportedOperationException` for an option that is not one of `supportedOptions()`. */
  setOption<T>(option: SocketOption<T>, value: T): NetworkChannel<Address>;
  getOption<T>(option: SocketOption<T>): T;
  supportedOptions(): ReadonlySet<SocketOption<unknown>>;
}

/** A network channel that can join multicast groups. `Key` stands for a membership. */
export interface MulticastChannel<Address = unknown, Key = unknown> extends NetworkChannel<Address> {
  /** Receives what is sent to `group` on that interface: by anyone, or by `source` alone. */
  join(group: string, networkInterface: string, source?: string): Key;
}

/** A channel of UTF-16 units and lines, with every operation in all three forms. `channel.chars()` is one. */
export interface InterruptibleCharChannel
  extends InterruptibleChannel, ReadableChannel<CharBuffer>, WritableChannel<string | CharBuffer> {
  read(target: CharBuffer): Future<number>;
  read<A>(target: CharBuffer, ...rest: HandlerArguments<number, A>): void;
  /** Emits the next line without its terminator, or `null` at the end. */
  readLine$(options?: OperationOptions): Observable<string | null>;
  readLine(): Future<string | null>;
  readLine<A>(...rest: HandlerArguments<string | null, A>): void;
  write(source: string | CharBuffer): Future<number>;
  write<A>(source: string | CharBuffer, ...rest: HandlerArguments<number, A>): void;
  close$(options?: OperationOptions): Observable<void>;
  close(): Promise<void>;
  close<A>(attachment: A, handler: CompletionHandler<void, A>): void;
}
