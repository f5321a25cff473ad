import type { Bytes } from '../buffer/bytes.js';
import type { Reader } from '../buffer/reader.js';
import { NonWritableChannelException } from '../errors/state.js';
import { chunkReader } from '../input/byte-readers.js';
import { Input } from '../input/input-buffer.js';
import { LineReader } from '../input/line-reader.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import { Lane, type Watcher } from '../operation/linked-queue.js';
import type { Scope } from '../operation/scope.js';
import { Requests } from '../protocol/pending-replies.js';
import { type Audience, type Consumer, ReadPump } from '../stream/read-loop.js';
import { ReadQueue, type Turn } from '../stream/read-queue.js';
import type { Transport } from '../transport/transport.js';
import { Intake, type IntakeHost } from './inbound.js';
import type { Lifecycle, Sender } from './lifecycle.js';
import type { Settings } from './options.js';
import { Output, type OutputHost } from './outbound.js';
import { TransportRelease } from './transport-closer.js';

/** A write of many items. It is in flight even while it waits for its source, outside the lane. */
export interface Feeder extends Watcher {
  readonly hasEnded: boolean;
  /** Whether it comes back to the front of the lane, because something in the lane waits for its end. */
  goesFirst: boolean;
}

/** A way in to an engine, with lanes of its own. A channel and its views share one; each exchange gets another. */
export class Port {
  readonly engine: Engine;
  readonly scope: Scope;
  readonly reads: ReadQueue;
  feeders: Set<Feeder> | undefined = undefined;
  #writes: Lane<Turn> | undefined;

  constructor(engine: Engine, scope: Scope) {
    this.engine = engine;
    this.scope = scope;
    // Files and exchanges let a write wait for a read, so a change among the reads wakes both sides.
    this.reads = new ReadQueue(scope, engine.pump, engine);
  }

  /** On a file, reads and writes share one lane. */
  get writes(): Lane<Turn> {
    const { output, transport } = this.engine;
    return (this.#writes ??= transport.seek ? this.reads.turns : new Lane(output));
  }

  /** For an operation that must follow the writes before it to their last item. Returns the test of whether it may go. */
  awaitFeeders(): () => boolean {
    const earlier = [...(this.feeders ?? [])];
    for (const feeder of earlier) feeder.goesFirst = true;
    return () => earlier.every((feeder) => feeder.hasEnded);
  }

  /** Throws if the channel has no output to use. A closed channel is left for the operation itself to find. */
  checkWritable(): void {
    const { transport } = this.engine;
    if (!this.scope.isOpen) return;
    if (!transport.write) throw new NonWritableChannelException('This channel has no output. Open it for writing.');
    transport.checkReady?.();
  }
}

/** Connects a transport, its input and its output with the operations that wait for them. */
export class Engine implements Audience, IntakeHost, OutputHost, Sender, Watcher {
  readonly transport: Transport;
  lifecycle: Lifecycle;
  readonly input: Input;
  readonly intake: Intake;
  readonly pump: ReadPump;
  root: Port;
  /** The port that is being served: the root, or that of the exchange that is running. */
  active: Port;
  /** Woken at once whenever a read or a write that had to wait may no longer have to. */
  onlooker: Watcher | undefined = undefined;
  // What a channel may never use is made on first use, since servers hold thousands of idle ones.
  #output: Output | undefined;
  #requests: Requests | undefined;
  #release: TransportRelease | undefined;
  #lines: Reader<string> | undefined;
  #chunks: Reader<Bytes> | undefined;

  constructor(transport: Transport, lifecycle: Lifecycle) {
    this.transport = transport;
    this.lifecycle = lifecycle;
    this.input = new Input(lifecycle.settings);
    this.intake = new Intake(this);
    this.pump = new ReadPump(lifecycle.dispatcher, this.intake, this);
    this.active = this.root = new Port(this, lifecycle);
    lifecycle.sender = this;
  }

  /** A file is written in the charset that its byte order mark has shown it to be in. */
  get settings(): Settings {
    const { settings } = this.lifecycle;
    const { charset } = this.input;
    return charset !== settings.charset && this.transport.seek ? { ...settings, charset } : settings;
  }

  get output(): Output {
    return (this.#output ??= new Output(this));
  }

  get requests(): Requests {
    return (this.#requests ??= new Requests(this));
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
    this.pump.wake();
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
    this.pump.wake();
    this.onlooker?.wake();
  }

  failWaitingReads(error: Error): void {
    this.#requests?.failAll(error);
    this.active.reads.failWaiting(error);
  }

  // Writing

  get nextWrite(): Turn | undefined {
    const { scope, writes } = this.active;
    return scope.isOpen && this.lifecycle.isOpen ? writes.first : undefined;
  }

  onPut(count: number, wasIdle: boolean): void {
    if (!this.transport.seek || count === 0) return;
    const { offset } = this.input;
    if (wasIdle) this.transport.seek(offset);
    this.intake.restart(offset + count);
    // Whoever is taking lines without getting in line must find out that they are gone.
    this.pump.wake();
  }

  onOutputProgress(): void {
    if (this.transport.seek) this.pump.wake();
    const { failure, total } = this.#output!;
    if (failure) {
      this.#requests?.failUnsent(failure.error, total - failure.lost);
      for (const feeder of [...(this.root.feeders ?? []), ...(this.active.feeders ?? [])]) feeder.wake();
    }
    this.lifecycle.onProgress();
    this.#release?.onOutputProgress();
    this.onlooker?.wake();
  }

  // Closing

  get undelivered(): number {
    return this.#output?.buffered ?? 0;
  }

  release(handler: CompletionHandler<void>): void {
    try {
      this.intake.stop();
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

  #releasing(): TransportRelease {
    return (this.#release ??= new TransportRelease(this.transport, this.lifecycle, this.#output));
  }
}
