import type { Observer, Unsubscribable } from 'rxjs';
import { CHUNK_SIZE } from '../../buffer/bytes.js';
import { type DrainControl, END, NEED_MORE, type Reader } from '../../buffer/reader.js';
import { InterruptedByTimeoutException } from '../../errors/io.js';
import type { InputBuffer } from '../../input/input-buffer.js';
import { type Dispatcher, STEPS_PER_CHECK, type Task } from '../../operation/dispatcher.js';
import type { GatedStreams, Pausable } from '../../stream/gated-streams.js';
import type { Download } from './response-body.js';

/** What one subscription reads, and how. */
export interface BodySource<T> {
  readonly download: Download;
  readonly input: InputBuffer;
  /** Takes items from `input`. */
  readonly reader: Reader<T>;
  readonly idleTimeout: number;
}

/**
 * Delivers a response's items to one subscriber. It does the work of a channel's `Inbound` and `ReadLoop`, without
 * their queues, which a single subscriber does not need and a page would have to load.
 */
export class BodySubscription<T> implements Task, DrainControl, Pausable, Unsubscribable {
  readonly pausesAlone = true;
  readonly checksGate = true;
  /** True while a gate has paused the subscription, and once it has ended. */
  shouldStop = false;
  readonly #observer: Observer<T>;
  readonly #dispatcher: Dispatcher;
  readonly #gate: GatedStreams | undefined;
  #source: BodySource<T> | undefined;
  /** What has been read ahead, since a stream that fails drops what it has queued. `null` is the end. */
  readonly #chunks: (Uint8Array | null)[] = [];
  #chunksSize = 0;
  /** The download's failure, which comes after the chunks. */
  #failure: { error: unknown } | undefined;
  #hasResponse = false;
  /** False until the response has come, while a read is in flight, and after the last. */
  #mayRead = false;
  #hasEnded = false;
  #isPosted = false;
  #idleTimer: Unsubscribable | undefined;

  constructor(observer: Observer<T>, dispatcher: Dispatcher, gate: GatedStreams | undefined) {
    this.#observer = observer;
    this.#dispatcher = dispatcher;
    this.#gate = gate;
  }

  async start(source: BodySource<T>): Promise<void> {
    this.#source = source;
    this.#gate?.add(this);
    try {
      await source.download.open();
      this.#hasResponse = this.#mayRead = true;
      void this.#readAhead();
      this.#wake();
    } catch (error) {
      this.fail(error);
    }
  }

  /** Ends the subscription ahead of any items that are buffered. */
  fail(error: unknown): void {
    if (this.#hasEnded) return;
    this.unsubscribe();
    this.#dispatcher.post({ run: () => this.#observer.error(error) });
  }

  pause(): void {
    this.shouldStop = true;
    this.#stopIdleTimer();
  }

  resume(): void {
    this.shouldStop = this.#hasEnded;
    this.#wake();
  }

  spend(items: number): boolean {
    return this.#dispatcher.spend(items) && !this.shouldStop;
  }

  unsubscribe(): void {
    this.#hasEnded = true;
    this.pause();
    this.#gate?.remove(this);
    this.#source?.download.close();
  }

  run(): void {
    this.#isPosted = false;
    this.#gate?.check(this);
    if (this.#gate) this.#gate.deliver(this, () => this.#deliver());
    else this.#deliver();
  }

  #deliver(): void {
    const observer = this.#observer;
    const { reader } = this.#source!;
    try {
      while (!this.shouldStop) {
        const item = reader.take(false);
        if (item === END) return observer.complete();
        if (item !== NEED_MORE) {
          observer.next(item);
          reader.drain?.(observer, STEPS_PER_CHECK, this);
        } else if (!this.#fill()) {
          return;
        }
        if (!this.#dispatcher.spend(1)) return this.#wake();
      }
    } catch (error) {
      observer.error(error);
    }
  }

  /** Moves one chunk to the input. If there is none, it starts to wait for one, and returns false. */
  #fill(): boolean {
    const { input, idleTimeout } = this.#source!;
    const chunk = this.#chunks.shift();
    input.trim();
    if (chunk === null) {
      input.queue.ended = true;
    } else if (chunk) {
      input.queue.append(chunk, false);
      this.#chunksSize -= chunk.length;
      void this.#readAhead();
    } else if (this.#failure) {
      throw this.#failure.error;
    } else if (!this.shouldStop) {
      this.#idleTimer ??= this.#dispatcher.after(idleTimeout, () => {
        this.#gate?.check(this);
        if (!this.shouldStop)
          this.fail(new InterruptedByTimeoutException(`No input for ${idleTimeout} ms (idleTimeout).`));
      });
    }
    return chunk !== undefined;
  }

  async #readAhead(): Promise<void> {
    while (this.#mayRead && !this.#hasEnded && this.#chunksSize < CHUNK_SIZE) {
      this.#mayRead = false;
      try {
        const chunk = await this.#source!.download.read();
        this.#mayRead = chunk !== null;
        if (chunk?.length === 0) continue;
        this.#chunks.push(chunk);
        this.#chunksSize += chunk?.length ?? 0;
      } catch (error) {
        this.#failure = { error };
      }
      this.#stopIdleTimer();
      this.#wake();
    }
  }

  #wake(): void {
    if (this.#isPosted || !this.#hasResponse) return;
    this.#isPosted = true;
    this.#dispatcher.post(this);
  }

  #stopIdleTimer(): void {
    this.#idleTimer?.unsubscribe();
    this.#idleTimer = undefined;
  }
}
