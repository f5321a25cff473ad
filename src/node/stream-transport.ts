import { Socket } from 'node:net';
import { finished, type Readable, type Writable } from 'node:stream';
import { noop } from 'rxjs';
import { undelivered } from '../core/lifecycle.js';
import type { ChannelOptions } from '../core/options.js';
import { NotYetConnectedException } from '../errors/network.js';
import { type CompletionHandler, settle } from '../operation/completion-handler.js';
import type { ReadHandler } from '../transport/push-buffer.js';
import { type InternalTransport, type Traits, TRAITS } from '../transport/traits.js';
import type { Transport } from '../transport/transport.js';
import { DirectSocket } from './direct-socket.js';
import { socketError, streamError } from './errno.js';
import { NODE_CHARSETS } from './fast-charsets.js';
import { IS_BUN } from './runtime.js';
import { unacknowledged } from './send-queue.js';
import { SLOWEST_PEER, SlowPeer } from './slow-peer.js';
import { nameOf as nameOfAddress, type SocketAddress } from './socket/address.js';
import { StreamInput } from './stream-input.js';
import { hasFault, isBroken, isSerialPort, isStandardOutput, livesOn, mayAppend, nameOf } from './stream-inspection.js';

/** Node streams to read from, to write to, or both. They may be one object. */
export interface NodeStreams {
  readonly readable?: Readable | null;
  readonly writable?: Writable | null;
}

type Done = CompletionHandler<void>;

/** @internal Moves bytes through Node streams: sockets, standard input and output, and any other. */
export class StreamTransport implements InternalTransport, Traits {
  chunkLifetime: Traits['chunkLifetime'] = undefined;
  #input: StreamInput | undefined;
  #writable: Writable | undefined;
  /** What errors call the streams, or a socket's peer. Until there are any, the transport is a socket that is not connected. */
  #name: string | SocketAddress | undefined;
  /** The write, end or linger that is outstanding, which a destroyed stream might never answer. */
  #pending: Done | undefined;
  /** The errors that the streams have reported. Not every stream keeps its own, or is destroyed by it. */
  #readError: Error | undefined;
  #writeError: Error | undefined;
  /** Why a write was refused before it started. Like any error of the output, it fails the close too. */
  #refusal: Error | undefined;
  #slowPeer: SlowPeer | undefined;
  #onReadError: (error: Error) => void = noop;
  #onWriteError: (error: Error) => void = noop;
  #isCounting = false;
  #written = 0;
  #isAborted = false;

  attach(
    { readable, writable }: NodeStreams,
    name: string | SocketAddress,
    options: ChannelOptions | undefined,
    readAhead = 0,
  ): void {
    this.#name = name;
    this.#input = readable ? new StreamInput(readable, options, readAhead) : undefined;
    this.#writable = writable ?? undefined;
    if (readable instanceof DirectSocket) this.chunkLifetime = 'until-answered';
    if (readable) readable.on('error', (this.#onReadError = this.#onError.bind(this, readable)));
    if (writable && !Object.is(writable, readable))
      writable.on('error', (this.#onWriteError = this.#onError.bind(this, writable)));
    for (const stream of this.#streams()) stream.on('close', this.#onClose);
    this.#onBroken();
  }

  /** It is its own traits, which saves an object for each socket. */
  get [TRAITS](): Traits {
    return this;
  }

  get answersReadsOnce(): true {
    return true;
  }

  get charsets(): Traits['charsets'] {
    return NODE_CHARSETS;
  }

  get keepsWritesWhole(): boolean {
    return !(this.#writable instanceof Socket) && mayAppend(this.#writable!);
  }

  get read(): Transport['read'] {
    return this.#input || this.#name === undefined ? this.#read : undefined;
  }

  get write(): Transport['write'] {
    return this.#writable || this.#name === undefined ? this.#write : undefined;
  }

  /** The socket that is both streams, if that is what they are. */
  get socket(): Socket | undefined {
    const writable = this.#writable;
    return writable instanceof Socket && writable === this.#input?.stream ? writable : undefined;
  }

  /** How many bytes the writable has been given. */
  protected get written(): number {
    return this.#written;
  }

  /** What errors say of a stream that was destroyed without one. */
  protected get whyDestroyed(): string {
    return 'it was destroyed';
  }

  checkReady(): void {
    if (this.#name === undefined)
      throw new NotYetConnectedException('The socket is not connected. Use connect$() first.');
  }

  checkOutput(): void {
    const writable = this.#writable;
    if (writable && (isBroken(writable) || this.#writeError))
      throw (this.#refusal ??= this.#failure(writable, 'write to'));
  }

  /** Bun closes a socket altogether when its output ends. */
  get shutdownOutput(): Transport['shutdownOutput'] {
    return IS_BUN && this.socket ? undefined : (handler) => this.endOutput(handler);
  }

  protected endOutput(handler: Done): void {
    const writable = this.#writable!;
    if (writable.writableFinished || isStandardOutput(writable)) return handler.completed();
    this.#call(handler, (done) => writable.end(done), true);
  }

  /** A peer that is blocked in writing may read nothing until it gets on, so what it sends is read and dropped. */
  shutdownInput(): void {
    const input = this.#input;
    // The serialport package forgets a write that is waiting for room when a read begins.
    input?.stop(this.socket !== undefined || (this.#hasWritten && !isSerialPort(input.stream)));
  }

  /**
   * Closing a socket that has input unread, or still to come, resets the connection, and the peer then loses what it had
   * not read. So a socket that wrote sends its end, and drops its input until the peer's end comes.
   */
  linger(handler: Done): void {
    const { socket } = this;
    if (!socket) return handler.completed();
    const mustWait = this.#hasWritten && (!socket.readableEnded || socket.errored);
    if (mustWait) {
      this.#slowPeer = new SlowPeer(this.#written / SLOWEST_PEER, socket.bytesRead);
      return this.#call(handler, (done) => socket.end().once('end', () => done(socket.errored)), true);
    }
    // Without TLS's closing message a peer takes the end for a truncation. One that has gone already needs none.
    const finish = (): void => handler.completed();
    if ('encrypted' in socket) this.endOutput({ completed: finish, failed: finish });
    else finish();
  }

  onLingerTimeout(stop: (error?: Error) => void): void {
    const { socket } = this;
    const slowPeer = this.#slowPeer;
    if (!socket || !slowPeer) return stop();
    // On a busy machine the count can outlast `closeTimeout`. Two that ended together would show no progress.
    if (this.#isCounting) return;
    this.#isCounting = true;
    const { bytesRead } = socket;
    void unacknowledged(socket).then((unread) => {
      this.#isCounting = false;
      if (slowPeer.isAtWork(socket.bytesRead, unread, bytesRead)) return;
      stop(unread > 0 ? undelivered('The peer took nothing more within closeTimeout', unread) : undefined);
    });
  }

  abort(): void {
    this.#isAborted = true;
    const { socket } = this;
    // A reset tells the peer that what it got may be cut short. Only a plain TCP socket that is not ending has one.
    const isTcp = socket?.remotePort !== undefined && !('encrypted' in socket);
    if (isTcp && this.#hasWritten && !socket.destroyed && !socket.writableEnded) socket.resetAndDestroy();
    for (const stream of this.#streams()) if (!isStandardOutput(stream)) stream.destroy();
  }

  close(handler: Done): void {
    const writable = this.#writable;
    const release = (error?: Error): void => {
      this.#pending = undefined;
      this.#input?.detach();
      const released = Promise.all(this.#streams().map((stream) => this.#release(stream)));
      settle(
        released.then(() => (error ? Promise.reject(error) : undefined)),
        handler,
      );
    };
    // A socket's bytes are with the kernel by now, which sends the end after them. Other streams may hold some back.
    const mayHoldBytes = this.#hasWritten && !(writable instanceof Socket);
    const needsEnd =
      writable && !this.socket && !this.#isAborted && (mayHoldBytes || !(writable.destroyed || this.#writeError));
    // `end` calls back just before 'finish', which `finished` would take for the close of a stream that is destroyed.
    if (needsEnd) this.endOutput({ completed: () => queueMicrotask(release), failed: release });
    else release(this.#isAborted ? undefined : this.#refusal);
  }

  /** Called with each piece that the writable is given. */
  protected onWrite?(bytes: Uint8Array): void;

  protected endInputAfterPending(): void {
    this.#input!.endAfterPending();
  }

  get #hasWritten(): boolean {
    return this.#written > 0;
  }

  #read(handler: ReadHandler): void {
    this.#input!.read(handler);
  }

  #write(bytes: Uint8Array, handler: Done): void {
    // A write that fails destroys the socket, and with it the peer's last words, unless Node has read them ahead.
    if (!this.#hasWritten) this.socket?.read(0);
    this.#written += bytes.length;
    this.onWrite?.(bytes);
    this.#call(handler, (done) => this.#writable!.write(bytes, done), false);
  }

  /** @param mayClose Whether the stream may close by itself as a result of the call. */
  #call(handler: Done, call: (done: (error?: Error | null) => void) => void, mayClose: boolean): void {
    const writable = this.#writable!;
    if (writable.destroyed || this.#writeError) return handler.failed(this.#failure(writable, 'write to'));
    this.#pending = handler;
    const done = (error?: Error | null): void => {
      this.#pending = undefined;
      this.#writeError ??= error ?? undefined;
      // Node 20 reports success for a write that `destroy()` has cut short.
      if (error || (writable.destroyed && !mayClose)) handler.failed(this.#failure(writable, 'write to'));
      else handler.completed();
    };
    try {
      call(done);
    } catch (error) {
      done(error as Error);
    }
  }

  /** A serial port that is unplugged says so with `close` alone, and is neither ended nor destroyed. */
  readonly #onClose = (cause?: Error): void => {
    for (const stream of this.#streams())
      if (isSerialPort(stream) && !stream.isOpen) stream.destroy(cause ?? undefined);
    this.#onBroken();
  };

  #onError(stream: unknown, error: Error): void {
    if (stream === this.#input?.stream) this.#readError ??= error;
    if (stream === this.#writable) this.#writeError ??= error;
    this.#onBroken();
  }

  #onBroken(): void {
    const input = this.#input;
    const writable = this.#writable;
    if (input && (isBroken(input.stream) || this.#readError))
      input.break(() => this.#failure(input.stream, 'read from'));
    if (writable && (isBroken(writable) || this.#writeError))
      this.#pending?.failed(this.#failure(writable, 'write to'));
  }

  #failure(stream: Readable | Writable, action: string): Error {
    const cause = stream.errored ?? (stream === this.#writable ? this.#writeError : this.#readError);
    return (this.socket ? socketError : streamError)(cause ?? this.whyDestroyed, `${action} ${this.#nameOf(stream)}`);
  }

  #nameOf(stream: Readable | Writable): string {
    const name = this.#name!;
    return nameOf(stream) ?? (typeof name === 'string' ? name : nameOfAddress(name));
  }

  #release(stream: Readable | Writable): Promise<void> {
    stream.off('error', this.#onReadError).off('error', this.#onWriteError).off('close', this.#onClose);
    if (isSerialPort(stream) && stream.isOpen) {
      // Destroying it would leave the device open, and locked.
      return new Promise((resolve, reject) =>
        stream.on('error', noop).close((error) => {
          stream.destroy();
          if (error) reject(streamError(error, `close ${this.#nameOf(stream)}`));
          else resolve();
        }),
      );
    }
    if (isStandardOutput(stream)) {
      // The event of a failed write comes after its callback.
      if (this.#writeError || this.#isAborted) stream.once('error', noop);
      return Promise.resolve();
    }
    const isOutput = stream === this.#writable && !this.#isAborted;
    const isInput = stream === this.#input?.stream;
    if (isOutput && !isInput && livesOn(stream)) return Promise.resolve();
    const wasSound = !hasFault(stream);
    // An error that is still on its way, or one of the destroying itself, would be thrown if nobody heard it.
    stream.once('error', noop).destroy();
    return new Promise((resolve, reject) => {
      const stop = finished(stream, () => {
        stop();
        if (stream.closed && !stream.errored) stream.off('error', noop);
        // A file system may report a lost write only on closing.
        if (isOutput && wasSound && hasFault(stream)) reject(this.#failure(stream, 'close'));
        else resolve();
      });
    });
  }

  #streams(): (Readable | Writable)[] {
    return [...new Set([this.#input?.stream, this.#writable])].filter((stream) => stream !== undefined);
  }
}
