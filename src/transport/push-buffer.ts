import { END, NEED_MORE, type Taken } from '../buffer/reader.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import { backlogOverflow, BoundedQueue } from '../stream/bounded-queue.js';

export type ReadHandler = CompletionHandler<Uint8Array | null>;

/** Holds a transport's outstanding read, and answers it as soon as `take` has something. */
export abstract class PendingRead {
  #handler: ReadHandler | undefined;

  get isWaiting(): boolean {
    return this.#handler !== undefined;
  }

  read(handler: ReadHandler): void {
    this.#handler = handler;
    this.wake();
  }

  wake(): void {
    const handler = this.#handler;
    if (!handler) return;
    this.#handler = undefined;
    let chunk: Taken<Uint8Array>;
    try {
      chunk = this.take();
    } catch (error) {
      return handler.failed(error as Error);
    }
    if (chunk === NEED_MORE) this.#handler = handler;
    else handler.completed(chunk === END ? null : chunk);
  }

  /** What it throws fails the read. */
  protected abstract take(): Taken<Uint8Array>;
}

/** Keeps the chunks that a source pushes until they are read. Past 16 MiB it fails, after the chunks that it holds. */
export class PushBuffer extends PendingRead {
  protected readonly backlog = new BoundedQueue<Uint8Array>();

  push(chunk: Uint8Array): void {
    if (this.backlog.isFull) this.backlog.fail(backlogOverflow());
    this.backlog.push(chunk, chunk.length);
    this.wake();
  }

  end(): void {
    this.backlog.end();
    this.wake();
  }

  fail(error: Error): void {
    this.backlog.fail(error);
    this.wake();
  }

  protected take(): Taken<Uint8Array> {
    return this.backlog.take();
  }
}
