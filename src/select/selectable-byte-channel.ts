import type { ByteBuffer } from '../buffer/byte-buffer.js';
import { CHUNK_SIZE } from '../buffer/bytes.js';
import { ByteChannel, CONTEXT, type WritableData } from '../channel/byte-channel.js';
import { LIFECYCLE } from '../channel/closeable.js';
import type { Transport } from '../transport/transport.js';
import { isReadable, isWritable, tryRead, tryWrite } from './non-blocking.js';
import { Registry } from './registry.js';
import {
  OP_READ,
  OP_WRITE,
  REGISTRY,
  type SelectableChannel,
  type SelectableOptions,
  type SelectionKey,
} from './selection.js';
import { providerOf, type Selector, type SelectorProvider } from './selector.js';

/** A `ByteChannel` that is a `SelectableChannel` too. It is ready when `tryRead` or `tryWrite` has something to do. */
export class SelectableByteChannel extends ByteChannel implements Pick<SelectableChannel, keyof SelectableChannel> {
  readonly #provider: SelectorProvider;
  #registry: Registry | undefined;

  constructor(transport: Transport, options?: SelectableOptions) {
    const provider = providerOf(options);
    super(transport, options);
    this.#provider = provider;
  }

  /** @internal Made on first use, since most channels never meet a selector. */
  get [REGISTRY](): Registry {
    if (this.#registry) return this.#registry;
    const registry = new Registry(this, (ops) => this.implReadyOps(ops) & ops);
    const { inbound, outbound } = this[CONTEXT].core;
    inbound.watchReadiness(registry);
    outbound.listen({ onProgress: () => registry.wake() });
    return (this.#registry = registry);
  }

  provider(): SelectorProvider {
    return this.#provider;
  }

  validOps(): number {
    const { transport } = this[CONTEXT].core;
    return (transport.read ? OP_READ : 0) | (transport.write ? OP_WRITE : 0);
  }

  isBlocking(): boolean {
    return this.#registry?.isBlocking ?? true;
  }

  configureBlocking(block: boolean): this {
    this[REGISTRY].configureBlocking(block);
    return this;
  }

  register(selector: Selector, ops: number, attachment?: unknown): SelectionKey {
    return this[REGISTRY].register(selector, ops, attachment);
  }

  keyFor(selector: Selector): SelectionKey | null {
    return this.#registry?.keyFor(selector) ?? null;
  }

  isRegistered(): boolean {
    return this.#registry?.isRegistered ?? false;
  }

  /**
   * Reads what has arrived into `target`, and returns the count, or -1 at the end. It returns 0 if there is nothing
   * yet, or if another read or a stream is waiting, since the input is then theirs. A failure is thrown.
   */
  tryRead(target: ByteBuffer | readonly ByteBuffer[]): number {
    this[LIFECYCLE].checkOpen();
    return tryRead(this[CONTEXT], target);
  }

  /**
   * Writes as much of `source` as there is room for, and returns the count. Text and messages go whole or not at all.
   * It returns 0 while another write is waiting. What it has taken is delivered like any write that has started.
   */
  tryWrite(source: WritableData): number {
    this[LIFECYCLE].checkOpen();
    return tryWrite(this[CONTEXT], source, this.implWriteLimit());
  }

  /** @internal Has the channel's selectors look at it again. Input and output do so by themselves. */
  protected signalReady(): void {
    this.#registry?.wake();
  }

  /** @internal The operations that would not wait now. `ops` are those that a key is interested in. */
  protected implReadyOps(ops: number): number {
    const context = this[CONTEXT];
    const read = ops & OP_READ && isReadable(context) ? OP_READ : 0;
    return read | (ops & OP_WRITE && isWritable(context, this.implWriteLimit()) ? OP_WRITE : 0);
  }

  /** @internal The most bytes that a `tryWrite` may take now, if the output has room. */
  protected implWriteLimit(): number {
    const { settings, outbound } = this[CONTEXT].core;
    return settings.writeBufferSize - outbound.buffered + CHUNK_SIZE;
  }
}
