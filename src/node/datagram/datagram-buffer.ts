import { type Accessible, scatter } from '../../buffer/access.js';
import { NEED_MORE, type Reader, type Taken } from '../../buffer/reader.js';
import type { InputBuffer } from '../../input/input-buffer.js';
import { LinkedQueue } from '../../operation/linked-queue.js';
import { PushBuffer } from '../../transport/push-buffer.js';
import type { InetSocketAddress } from '../socket/address.js';

export interface Datagram {
  readonly data: Uint8Array<ArrayBuffer>;
  /** Who sent it. */
  readonly address: InetSocketAddress;
}

/** About what a datagram takes in memory beyond its bytes. It bounds a queue of empty ones too. */
const OVERHEAD = 256;

/**
 * Datagrams on their way to a channel's input, where every kind of read finds them in one order. The input holds only
 * bytes, so their senders are kept here, and the readers put the two together again.
 */
export class DatagramBuffer extends PushBuffer {
  dropped = 0;
  readonly datagrams: Reader<Datagram> = this.#reader((input, count, address) => ({
    data: input.take(count),
    address,
  }));
  readonly #limit: number;
  readonly #input: () => InputBuffer;
  /** The senders of the input's messages, from message number `#firstSender` on, and of the datagrams here. */
  readonly #senders = new LinkedQueue<InetSocketAddress>();
  #firstSender = 0;
  #hasFailure = false;

  /** @param input Gives the channel's input, which is made after this buffer. */
  constructor(limit: number, input: () => InputBuffer) {
    super();
    this.#limit = limit;
    this.#input = input;
  }

  /** A datagram that would pass the limit is dropped, as the kernel would drop it. */
  receive(data: Uint8Array, sender: InetSocketAddress): void {
    const size = data.length + OVERHEAD;
    if (!this.backlog.isEmpty && this.backlog.size + size > this.#limit) return void this.dropped++;
    this.#forgetPassedSenders();
    this.#senders.add(sender);
    this.backlog.push(data, size);
    this.wake();
  }

  /** Fails one read, after the datagrams before it. As in the kernel, only one failure waits at a time. */
  failOnce(error: Error): void {
    if (this.#hasFailure) return;
    this.#hasFailure = true;
    this.backlog.pushError(error, 0);
    this.wake();
  }

  /** Discards all that is unread. */
  clear(): void {
    const input = this.#input();
    input.restart(input.offset);
    this.backlog.clear();
    this.#senders.clear();
    this.#firstSender = input.queue.messagesPassed;
    this.#hasFailure = false;
  }

  /** Puts what fits of a datagram in `targets`, drops the rest, and gives its sender. */
  readerInto(targets: readonly Accessible<Uint8Array>[]): Reader<InetSocketAddress> {
    return this.#reader((input, count, address) => {
      const { bytes, start } = input.queue;
      scatter(bytes.subarray(start, start + count), targets);
      input.skip(count);
      return address;
    });
  }

  protected override take(): Taken<Uint8Array> {
    try {
      return super.take();
    } catch (error) {
      this.#hasFailure = false;
      throw error;
    }
  }

  #forgetPassedSenders(): void {
    for (; this.#firstSender < this.#input().queue.messagesPassed; this.#firstSender++) this.#senders.shift();
  }

  #reader<T>(consume: (input: InputBuffer, count: number, sender: InetSocketAddress) => T): Reader<T> {
    return {
      take: () => {
        const input = this.#input();
        const count = input.availableInMessage;
        this.#forgetPassedSenders();
        return input.queue.hasMessage ? consume(input, count, this.#senders.first!) : NEED_MORE;
      },
    };
  }
}
