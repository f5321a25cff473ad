import type { Bytes } from '../buffer/bytes.js';
import type { Reader } from '../buffer/reader.js';
import { NonWritableChannelException } from '../errors/state.js';
import { chunkReader } from '../input/byte-readers.js';
import { InputBuffer } from '../input/input-buffer.js';
import { LineReader } from '../input/line-reader.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import { LinkedQueue, type Waker } from '../operation/linked-queue.js';
import type { Scope } from '../operation/scope.js';
import { PendingReplies } from '../protocol/pending-replies.js';
import { type Audience, type Consumer, ReadLoop } from '../stream/read-loop.js';
import { type QueuedOperation, ReadQueue } from '../stream/read-queue.js';
import type { Transport } from '../transport/transport.js';
import { Inbound, type IntakeHost } from './inbound.js';
import type { Closer, Lifecycle } from './lifecycle.js';
import type { Settings } from './options.js';
import { Outbound, type OutputHost } from './outbound.js';
import { TransportCloser } from './transport-closer.js';

/** A write of many items. It is in flight even while it waits for its source, outside the lane. */
export interface Feeder extends Waker {
  readonly hasEnded: boolean;
  /** Whether it comes back to the front of the lane, because something in the lane waits for its end. */
  goesFirst: boolean;
}

/** A way in to an engine, with lanes of its own. A channel and its views share one; each exchange gets another. */
export class ChannelContext {
  readonly core: ChannelCore;
  readonly scope: Scope;
  readonly reads: ReadQueue;
  streamingWrites: Set<Feeder> | undefined = undefined;
  #writes: LinkedQueue<QueuedOperation> | undefined;

  constructor(engine: ChannelCore, scope: Scope) {
    this.core = engine;
    this.scope = scope;
    // Files and exchanges let a write wait for a read, so a change among the reads wakes both sides.
    this.reads = new ReadQueue(scope, engine.readLoop, engine);
  }

  /** On a file, reads and writes share one lane. */
  get writes(): LinkedQueue<QueuedOperation> {
    const { outbound, transport } = this.core;
    return (this.#writes ??= transport.seek ? this.reads.operations : new LinkedQueue(outbound));
  }

  /** For an operation that must follow the writes before it to their last item. Returns the test of whether it may go. */
  awaitStreamingWrites(): () => boolean {
    const earlier = [...(this.streamingWrites ?? [])];
    for (const feeder of earlier) feeder.goesFirst = true;
    return () => earlier.every((feeder) => feeder.hasEnded);
  }

  /** Throws if the channel has no output to use. A closed channel is left for the operation itself to find. */
  checkWritable(): void {
    const { transport } = this.core;
    if (!this.scope.isOpen) return;
    if (!transport.write) throw new NonWritableChannelException('This channel has no output. Open it for writing.');
    transport.checkReady?.();
  }
}

/** Connects a transport, its input and its output with the operations that wait for them. */
export class ChannelCore implements Audience, IntakeHost, OutputHost, Closer, Waker {
  readonly transport: Transport;
  lifecycle: Lifecycle;
  readonly input: InputBuffer;
  readonly inbound: Inbound;
  readonly readLoop: ReadLoop;
  root: ChannelContext;
  /** The context that is being served: the root, or that of the exchange that is running. */
  active: ChannelContext;
  /** Woken at once whenever a read or a write that had to wait may no longer have to. */
  readinessWaker: Waker | undefined = undefined;
  // What a channel may never use is made on first use, since servers hold thousands of idle ones.
  #output: Outbound | undefined;
  #requests: PendingReplies | undefined;
  #release: TransportCloser | undefined;
  #lines: Reader<string> | undefined;
  #chunks: Reader<Bytes> | undefined;

  constructor(transport: Transport, lifecycle: Lifecycle) {
    this.transport = transport;
    this.lifecycle = lifecycle;
    this.input = new InputBuffer(lifecycle.settings);
    this.inbound = new Inbound(this);
    this.readLoop = new ReadLoop(lifecycle.dispatcher, this.inbound, this);
    this.active = this.root = new ChannelContext(this, lifecycle);
    lifecycle.closer = this;
  }

  /** A file is written in the charset that its byte order mark has shown it to be in. */
  get settings(): Settings {
    const { settings } = this.lifecycle;
    const { charset } = this.input;
    return charset !== settings.charset && this.transport.seek ? { ...settings, charset } : settings;
  }

  get outbound(): Outbound {
    return (this.#output ??= new Outbound(this));
  }

  get requests(): PendingReplies {
    return (this.#requests ??= new PendingReplies(this));
  }

  get lines(): Reader<string> {
    return (this.#lines ??= new LineReader(this.input, this.settings.maxLineLength));
  }

  get chunks(): Reader<Bytes> {
    return (this.#chunks ??= chunkReader(this.input));
  }

  get unsent(): number {
    return this.undelivered + (this.#output?.queued ?? 0);
  }

  wake(): void {
    this.readLoop.wake();
    this.#output?.wake();
  }

  // Reading

  get next(): Consumer | undefined {
    const next = this.active.reads.next;
    return this.#requests ? this.#requests.goBefore(next) : next;
  }

  get isWritingFile(): boolean {
    return this.#output?.isIdle === false && this.transport.seek !== undefined;
  }

  includes(part: Audience): boolean {
    return part === this.active.reads && !this.#requests?.isWaiting;
  }

  wait(): void {
    this.root.reads.wait();
    if (this.active !== this.root) this.active.reads.wait();
  }

  wakeReads(): void {
    this.readLoop.wake();
    this.readinessWaker?.wake();
  }

  failWaitingReads(error: Error): void {
    this.#requests?.failAll(error);
    this.active.reads.failWaiting(error);
  }

  // Writing

  get nextWrite(): QueuedOperation | undefined {
    const { scope, writes } = this.active;
    return scope.isOpen && this.lifecycle.isOpen ? writes.first : undefined;
  }

  onPut(count: number, wasIdle: boolean): void {
    if (!this.transport.seek || count === 0) return;
    const { offset } = this.input;
    if (wasIdle) this.transport.seek(offset);
    this.inbound.restart(offset + count);
    // Whoever is taking lines without getting in line must find out that they are gone.
    this.readLoop.wake();
  }

  onOutputProgress(): void {
    if (this.transport.seek) this.readLoop.wake();
    const { failure, total } = this.#output!;
    if (failure) {
      this.#requests?.failUnsent(failure.error, total - failure.lost);
      for (const feeder of [...(this.root.streamingWrites ?? []), ...(this.active.streamingWrites ?? [])])
        feeder.wake();
    }
    this.lifecycle.onProgress();
    this.#release?.onOutputProgress();
    this.readinessWaker?.wake();
  }

  // Closing

  get undelivered(): number {
    return this.#output?.buffered ?? 0;
  }

  release(handler: CompletionHandler<void>): void {
    try {
      this.inbound.stop();
    } finally {
      this.#releasing().begin(handler);
    }
  }

  discard(): void {
    this.#releasing().abort();
  }

  stopLingering(): boolean {
    return this.#releasing().stopLingering();
  }

  #releasing(): TransportCloser {
    return (this.#release ??= new TransportCloser(this.transport, this.lifecycle, this.#output));
  }
}
