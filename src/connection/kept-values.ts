import { EOFException } from '../errors/io.js';
import type { CodecSession } from '../protocol/codec-session.js';
import type { Frame } from '../protocol/pending-replies.js';
import type { CallTable } from './call-table.js';
import { makeRoom, type Recipient } from './recipient.js';

/** Keeps the items without an id for a framed channel's `values$`, which reads for itself while no call waits. */
export class KeptValues<In> implements Recipient<In> {
  readonly ownsInput = false;
  readonly wantsInput = false;
  readonly #session: CodecSession<In, unknown>;
  readonly #table: CallTable<In>;

  constructor(session: CodecSession<In, unknown>, table: CallTable<In>) {
    this.#session = session;
    this.#table = table;
  }

  get isFull(): boolean {
    return this.#session.kept.isFull && this.#session.hasSubscriber;
  }

  add({ item, length }: Frame<In>, hasId: boolean): void {
    if (hasId) return;
    this.#makeRoom();
    this.#session.kept.push(item, length);
  }

  addFault(error: unknown, length: number): void {
    this.#makeRoom();
    this.#session.kept.pushError(error, length);
  }

  onInputEnd(error: unknown): void {
    this.#table.failUnanswered(error ?? new EOFException('The input ended before the reply.'));
  }

  #makeRoom(): void {
    if (!this.#session.hasSubscriber) makeRoom(this.#session.kept);
  }
}
