import { NonWritableChannelException } from '../errors/state.js';
import { LinkedQueue } from '../operation/linked-queue.js';
import { Scope } from '../operation/scope.js';
import type { QueuedOperation } from '../stream/consumer.js';
import { ReadContext } from '../stream/read-context.js';
import type { ChannelCore } from './channel-core.js';
import { WriteQueue } from './write-queue.js';

/**
 * The scope and the queues through which operations reach a core. A channel and its views share one context. The body
 * of an exchange gets another, as does a layer. The core serves one context at a time.
 */
export class ChannelContext extends ReadContext {
  readonly core: ChannelCore;
  #writes: WriteQueue | undefined;

  constructor(core: ChannelCore, scope: Scope = core.lifecycle, outer?: ChannelContext) {
    super(scope, core.inbound.readLoop, core, outer?.reads);
    this.core = core;
    if (outer) this.#writes = this.#openWrites(outer.writes);
  }

  get writes(): WriteQueue {
    return (this.#writes ??= this.#openWrites(undefined));
  }

  /** Throws if writing is not possible in the present state. A closed channel passes: the operation reports that. */
  checkWritable(): void {
    const { transport, traits } = this.core;
    if (!this.scope.isOpen) return;
    if (!transport.write) throw new NonWritableChannelException('This channel has no output. Open it for writing.');
    traits.checkReady?.();
  }

  /** Returns a context with private queues. Operations in this one wait until `endExclusive`. */
  beginExclusive(): ChannelContext {
    const inner = new ChannelContext(this.core, new Scope(this.scope.dispatcher), this);
    this.core.inbound.wake();
    return inner;
  }

  endExclusive(): void {
    this.readLoop.activate(this.reads);
    this.core.outbound.activate(this.writes);
  }

  #openWrites(outer: WriteQueue | undefined): WriteQueue {
    const { outbound, traits } = this.core;
    const operations = traits.sharesPosition ? this.reads.operations : new LinkedQueue<QueuedOperation>(outbound);
    return outbound.activate(new WriteQueue(this.scope, operations, outer));
  }
}
