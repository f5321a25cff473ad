/** A `SerialPort` that follows the algorithms of the Web Serial specification, with a device that the test plays. */
export class SpecSerialPort {
  /** What the device has received, and what happened to the port. */
  readonly sent: number[] = [];
  readonly log: string[] = [];
  options: unknown;
  /** The device, which may take its time over each chunk. */
  onSend: (chunk: Uint8Array) => unknown = () => {};
  #state: 'closed' | 'opening' | 'opened' | 'closing' = 'closed';
  #readable: ReadableStream<Uint8Array> | null = null;
  #writable: WritableStream<Uint8Array> | null = null;
  #isLost = false;
  /** The system's buffers. */
  #incoming: (Uint8Array | DOMException)[] = [];
  #outgoing: Uint8Array[] = [];
  #onIncoming = () => {};

  get isOpen() {
    return this.#state !== 'closed';
  }

  get unread() {
    return this.#incoming.length;
  }

  get readable() {
    if (this.#readable || this.#state !== 'opened' || this.#isLost) return this.#readable;
    let isCancelled = false;
    return (this.#readable = new ReadableStream<Uint8Array>(
      {
        pull: async (controller) => {
          while (this.#incoming.length === 0) await new Promise<void>((resolve) => (this.#onIncoming = resolve));
          if (isCancelled) return;
          const next = this.#incoming.shift()!;
          if (!(next instanceof DOMException)) return controller.enqueue(next);
          this.#isLost ||= next.name === 'NetworkError';
          this.#readable = null;
          controller.error(next);
        },
        cancel: () => {
          isCancelled = true;
          this.#incoming = [];
          this.#readable = null;
          this.log.push('cancel');
        },
      },
      { highWaterMark: 0 },
    ));
  }

  get writable() {
    if (this.#writable || this.#state !== 'opened' || this.#isLost) return this.#writable;
    return (this.#writable = new WritableStream<Uint8Array>({
      // The last chunk stays in the system's buffer, so that a close without a drain would lose it.
      write: async (chunk, { signal }) => {
        if (this.#isLost) throw new DOMException('The device has been lost.', 'NetworkError');
        this.#transmit();
        this.#outgoing.push(chunk);
        await new Promise((resolve, reject) => {
          signal.onabort = () => reject(signal.reason);
          void Promise.resolve(this.onSend(chunk)).then(resolve);
        });
      },
      close: () => {
        this.#transmit();
        this.#writable = null;
        this.log.push('drain');
      },
      abort: () => {
        this.#outgoing = [];
        this.#writable = null;
      },
    }));
  }

  async open(options: { baudRate: number }) {
    if (this.#state !== 'closed') throw new DOMException('The port is already open.', 'InvalidStateError');
    this.#state = 'opening';
    await nextTask();
    this.#state = this.#isLost ? 'closed' : 'opened';
    if (this.#isLost) throw new DOMException('Failed to open serial port.', 'NetworkError');
    this.options = options;
    this.log.push('open');
  }

  async close() {
    if (this.#state !== 'opened') throw new DOMException('The port is already closed.', 'InvalidStateError');
    if (this.#readable?.locked || this.#writable?.locked) throw new TypeError('Cannot cancel a locked stream');
    this.#state = 'closing';
    await Promise.all([this.#readable?.cancel(), this.#writable?.abort()]);
    await nextTask();
    this.#readable = this.#writable = null;
    this.#state = 'closed';
    this.log.push('close');
  }

  /** The device sends, or the line has a fault such as `new DOMException('', 'BufferOverrunError')`. */
  receive(...items: (string | Uint8Array | DOMException)[]) {
    this.#incoming.push(...items.map((item) => (typeof item === 'string' ? new TextEncoder().encode(item) : item)));
    this.#onIncoming();
  }

  #transmit() {
    for (const chunk of this.#outgoing.splice(0)) for (const byte of chunk) this.sent.push(byte);
  }
}

const nextTask = () => new Promise((resolve) => setTimeout(resolve));
