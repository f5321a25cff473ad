import { type Accessible, scatter } from '../../buffer/access.js';
import { NEED_MORE, type Reader, type Taken } from '../../buffer/reader.js';
import type { InputBuffer } from '../../input/input-buffer.js';
import { BoundedQueue } from '../../stream/bounded-queue.js';
import { PendingRead } from '../../transport/push-buffer.js';
import type { InetSocketAddress } from '../socket/address.js';

export interface Datagram {
  readonly data: Uint8Array<ArrayBuffer>;
  /** Who sent it. */
  readonly address: InetSocketAddress;
}

/** `length` is what it counts for in the queue. */
type Arrival = { readonly length: number } & ({ data: Uint8Array; address: InetSocketAddress } | { error: Error });

/** About what a datagram takes in memory beyond its bytes. It bounds a queue of empty ones too. */
const OVERHEAD = 256;

/**
 * Datagrams on their way to a channel's input, where every kind of read finds them in one order. The input holds only
 * bytes, so their senders are kept here, and the readers put the two together again.
 */
export class DatagramBuffer extends PendingRead {
  /** The channel's. It is set as soon as there is one. */
  input!: InputBuffer;
  dropped = 0;
  readonly datagrams: Reader<Datagram> = this.#reader((count, address) => ({ data: this.input.take(count), address }));
  readonly #limit: number;
  readonly #arrivals = new BoundedQueue<Arrival>();
  /** The senders of the input's messages, from message number `#firstSender` on. */
  readonly #senders: InetSocketAddress[] = [];
  #firstSender = 0;
  #hasFailure = false;

  constructor(limit: number) {
    super();
    this.#limit = limit;
  }

  push(data: Uint8Array, address: InetSocketAddress): void {
    const length = data.length + OVERHEAD;
    if (this.#arrivals.isEmpty || this.#arrivals.size + length <= this.#limit) {
      this.#arrivals.push({ length, data, address });
      this.wake();
    } else {
      this.dropped++;
    }
  }

  /** Fails one read, after the datagrams before it. As in the kernel, only one failure waits at a time. */
  fail(error: Error): void {
    if (this.#hasFailure) return;
    this.#hasFailure = true;
    this.#arrivals.push({ length: 0, error });
    this.wake();
  }

  /** Discards all that is unread. */
  clear(): void {
    this.#arrivals.clear();
    this.#hasFailure = false;
    this.input.restart(this.input.offset);
    this.#senders.length = 0;
  }

  /** Puts what fits of a datagram in `targets`, drops the rest, and gives its sender. */
  readerInto(targets: readonly Accessible<Uint8Array>[]): Reader<InetSocketAddress> {
    return this.#reader((count, address) => {
      const { bytes, start } = this.input.queue;
      scatter(bytes.subarray(start, start + count), targets);
      this.input.skip(count);
      return address;
    });
  }

  protected take(): Taken<Uint8Array> {
    const arrival = this.#arrivals.take();
    if (typeof arrival === 'symbol') return arrival;
    if ('error' in arrival) {
      this.#hasFailure = false;
      throw arrival.error;
    }
    const { messagesPassed } = this.input.queue;
    this.#senders.splice(0, messagesPassed - this.#firstSender);
    this.#firstSender = messagesPassed;
    this.#senders.push(arrival.address);
    return arrival.data;
  }

  #reader<T>(consume: (count: number, sender: InetSocketAddress) => T): Reader<T> {
    return {
      take: () => {
        const { availableInMessage, queue } = this.input;
        if (!queue.hasMessage) return NEED_MORE;
        return consume(availableInMessage, this.#senders[queue.messagesPassed - this.#firstSender]);
      },
    };
  }
}
