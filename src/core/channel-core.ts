import type { InputBuffer } from '../input/input-buffer.js';
import type { Waker } from '../operation/linked-queue.js';
import { traced } from '../trace/tracer.js';
import { type Traits, traitsOf } from '../transport/traits.js';
import type { Transport } from '../transport/transport.js';
import { Inbound } from './inbound.js';
import type { Lifecycle } from './lifecycle.js';
import type { Settings } from './options.js';
import { Outbound } from './outbound.js';
import { TransportCloser } from './transport-closer.js';

/**
 * Wires one transport to the parts that read it, write it and close it. A channel and its views share one core.
 * The output and the closer are made on first use, since a server may hold thousands of idle channels.
 */
export class ChannelCore implements Waker {
  readonly transport: Transport;
  readonly traits: Traits;
  readonly inbound: Inbound;
  /** The transport as the parts use it: through the tracer, if there is one. */
  readonly #wire: Transport;
  #lifecycle: Lifecycle;
  #outbound: Outbound | undefined;
  #closer: TransportCloser | undefined;

  constructor(transport: Transport, lifecycle: Lifecycle) {
    this.transport = transport;
    this.traits = traitsOf(transport);
    const { tracer } = lifecycle.settings;
    this.#wire = tracer ? traced(transport, tracer, () => this.#lifecycle.isOpen) : transport;
    this.inbound = new Inbound(this.#wire, lifecycle);
    this.#lifecycle = lifecycle;
    lifecycle.setResource(this);
  }

  get lifecycle(): Lifecycle {
    return this.#lifecycle;
  }

  get input(): InputBuffer {
    return this.inbound.input;
  }

  get outbound(): Outbound {
    return (this.#outbound ??= new Outbound(this.#wire, this.#lifecycle));
  }

  get closer(): TransportCloser {
    return (this.#closer ??= new TransportCloser(this.#wire, this.#lifecycle, this.inbound, this.outbound));
  }

  /** A file is written in the charset that its byte order mark has shown it to be in. */
  get settings(): Settings {
    const { settings } = this.#lifecycle;
    const { charset } = this.inbound.input;
    return charset !== settings.charset && this.traits.sharesPosition ? { ...settings, charset } : settings;
  }

  /** Wakes both directions. On a file and before a barrier, a write may have been waiting for a read. */
  wake(): void {
    this.inbound.readLoop.wake();
    this.#outbound?.wake();
  }

  /** Switches all the parts to another lifecycle, when a layer takes the channel over. */
  setLifecycle(lifecycle: Lifecycle): void {
    this.#lifecycle = lifecycle;
    this.inbound.setLifecycle(lifecycle);
    this.#outbound?.setLifecycle(lifecycle);
  }
}
