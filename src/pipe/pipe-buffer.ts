import { CHUNK_SIZE } from '../buffer/bytes.js';
import type { Taken } from '../buffer/reader.js';
import { checkCount } from '../errors/checks.js';
import { IOException } from '../errors/io.js';
import type { CompletionHandler } from '../operation/completion-handler.js';
import { PushBuffer } from '../transport/push-buffer.js';

/** One direction of a pipe. */
export class PipeBuffer extends PushBuffer {
  #onRoom: (() => void) | undefined;
  readonly #capacity: number;
  /** The part of the present write that has not fitted yet. */
  #write: { bytes: Uint8Array; readonly handler: CompletionHandler<void> } | undefined;
  #isBroken = false;

  constructor(capacity: number | undefined) {
    super();
    this.#capacity = checkCount('capacity', capacity ?? CHUNK_SIZE, 1);
  }

  /** How many bytes it would take at once. A read that waits takes the first piece straight out again. */
  get writableBytes(): number {
    return this.#room + (this.isWaiting ? Math.min(this.#capacity, CHUNK_SIZE) : 0);
  }

  /** Has `onRoom` called whenever `writableBytes` may have grown. */
  watchRoom(onRoom: () => void): void {
    this.#onRoom = onRoom;
  }

  write(bytes: Uint8Array, handler: CompletionHandler<void>): void {
    if (this.#isBroken) return handler.failed(new IOException('Broken pipe: its reading end has been closed.'));
    this.#write = { bytes, handler };
    this.#admit();
    this.wake();
  }

  /** The reader has gone. */
  break(): void {
    const write = this.#write;
    this.#write = undefined;
    this.#isBroken = true;
    this.backlog.clear();
    if (write) this.write(write.bytes, write.handler);
    this.#onRoom?.();
  }

  /** The writer has given up. If that cuts a write short, the reader must not take it for a clean end. */
  abort(): void {
    if (this.#write) this.backlog.fail(new IOException('The writing end of the pipe was aborted in mid-write.'));
    this.#write = undefined;
  }

  protected override take(): Taken<Uint8Array> {
    const chunk = super.take();
    this.#admit();
    this.#onRoom?.();
    return chunk;
  }

  get #room(): number {
    return this.#capacity - this.backlog.size;
  }

  #admit(): void {
    const write = this.#write;
    const room = this.#room;
    if (!write || room === 0) return;
    this.backlog.push(write.bytes.subarray(0, room), Math.min(write.bytes.length, room));
    write.bytes = write.bytes.subarray(room);
    if (write.bytes.length > 0) return;
    this.#write = undefined;
    write.handler.completed();
  }
}
