import { lastValueFrom, noop } from 'rxjs';
import { ByteChannel, CONTEXT } from '../channel/byte-channel.js';
import { LIFECYCLE } from '../channel/closeable.js';
import type { ChannelOptions, Settings } from '../core/options.js';
import { badArgument } from '../errors/checks.js';
import { IOException } from '../errors/io.js';
import { IllegalStateException } from '../errors/state.js';
import { type CompletionHandler, settle } from '../operation/completion-handler.js';
import { type InternalTransport, TRAITS, type Traits, traitsOf } from '../transport/traits.js';
import type { Transport } from '../transport/transport.js';
import { checkNothingOwed, transferToLayer } from './take-over.js';

/** Gives the next bytes, or `null` at the end. */
export type Pull = () => Promise<Uint8Array | null>;

/** Turns what is written into what is sent. Each call gives the bytes that are ready, and one runs at a time. */
export interface OutputFilter {
  write(bytes: Uint8Array): Promise<Uint8Array>;
  flush?(): Promise<Uint8Array>;
  end(): Promise<Uint8Array>;
  release(): void;
}

/** What a layer does to each direction. One that it leaves out passes through. */
export interface Filters {
  /** @param isDuplex Whether the channel has an output too. */
  input?(pull: Pull, isDuplex: boolean): AsyncGenerator<Uint8Array, void>;
  output?(): OutputFilter;
}

/** Takes `channel` over, with the input that it has buffered. The new channel has its options, except for `options`. */
export function layer(channel: ByteChannel, filters: Filters, options: ChannelOptions | undefined): ByteChannel {
  if (!(channel instanceof ByteChannel)) throw badArgument('channel', channel, 'a ByteChannel');
  const context = channel[CONTEXT];
  const { core } = context;
  channel[LIFECYCLE].checkOpen();
  core.traits.checkReady?.();
  const isWriting = context.writes.operations.toArray().some((operation) => !operation.serve);
  if (isWriting || context.writes.openWrites.size > 0 || context.readLoop.isExclusive) {
    throw new IllegalStateException('A write or an exchange has not finished. Wait for it before adding a layer.');
  }
  checkNothingOwed(context);
  const transport = new LayerTransport(core.transport, filters, options?.closeTimeout);
  const layered = new ByteChannel(transport, inherit(core.settings, options));
  transport.attach(new ByteChannel(transferToLayer(context, layered[CONTEXT])));
  return layered;
}

function inherit(settings: Settings, options: ChannelOptions | undefined): ChannelOptions {
  return {
    ...settings,
    charset: settings.isCharsetChosen ? settings.charset : undefined,
    writeLineEnding: options?.lineEnding ? undefined : settings.writeLineEnding,
    ...Object.fromEntries(Object.entries(options ?? {}).filter(([, value]) => value !== undefined)),
  };
}

type Done = CompletionHandler<void>;

/** Moves bytes between a layer's filters and the channel beneath, which has no other user. */
class LayerTransport implements InternalTransport {
  readonly read: Transport['read'];
  readonly write: Transport['write'];
  readonly shutdownOutput: Transport['shutdownOutput'];
  readonly [TRAITS]: Traits;
  readonly #filters: Filters;
  readonly #closeTimeout: number | undefined;
  #beneath!: ByteChannel;
  // Filters hold much memory, so they are made on first use.
  #input: AsyncGenerator<Uint8Array, void> | undefined;
  #output: OutputFilter | undefined;
  #outputState: 'open' | 'ending' | 'ended' = 'open';
  #closing: Promise<void> | undefined;

  /** @param closeTimeout The layer's own, if it was given one. */
  constructor(original: Transport, filters: Filters, closeTimeout: number | undefined) {
    this.#closeTimeout = closeTimeout;
    this.#filters = filters;
    this.read = original.read && ((handler) => settle(this.#read(), handler));
    this.write = original.write && ((bytes, handler) => settle(this.#write(bytes), handler));
    this.shutdownOutput = original.shutdownOutput && ((handler) => settle(this.#shutdownOutput(), handler));
    this[TRAITS] = { charsets: traitsOf(original).charsets, onLingerTimeout: (stop) => this.#onLingerTimeout(stop) };
  }

  attach(beneath: ByteChannel): void {
    this.#beneath = beneath;
  }

  flush(handler: Done): void {
    settle(this.#flush(), handler);
  }

  shutdownInput(): void {
    const { core } = this.#beneath[CONTEXT];
    core.inbound.stop();
    core.inbound.wake();
    this.#input?.return().catch(noop);
  }

  /** The filter's last bytes go out here, since they must come before the channel beneath waits for its peer. */
  linger(handler: Done): void {
    // A channel that can be read may have been opened for that alone, and then closing must write nothing.
    const mustEnd = this.#output !== undefined || (this.write !== undefined && !this.read);
    this.#closing = (mustEnd ? this.#endOutput() : Promise.resolve()).finally(() => this.#beneath.close());
    settle(this.#closing, handler);
  }

  abort(): void {
    this.#beneath.abort();
  }

  close(handler: Done): void {
    this.#output?.release();
    if (this.#outputState !== 'ending') return settle(this.#closing ?? this.#beneath.close(), handler);
    this.#beneath.abort();
    const error = new IOException('The channel was closed before the end of its output could be delivered.');
    this.#beneath.closed$.subscribe(() => handler.failed(error));
  }

  /** The channel beneath limits its own close, and knows whether its peer is still at work. */
  #onLingerTimeout(stop: () => void): void {
    const { isOpen, settings } = this.#beneath[LIFECYCLE];
    if (isOpen || (this.#closeTimeout ?? Infinity) < settings.closeTimeout) stop();
  }

  async #read(): Promise<Uint8Array | null> {
    const pull: Pull = () => lastValueFrom(this.#beneath.read$());
    this.#input ??= this.#filters.input?.(pull, this.write !== undefined);
    return this.#input ? ((await this.#input.next()).value ?? null) : pull();
  }

  async #write(bytes: Uint8Array): Promise<void> {
    await this.#send((await this.#outputFilter()?.write(bytes)) ?? bytes);
  }

  async #flush(): Promise<void> {
    await this.#send(await this.#output?.flush?.());
    await lastValueFrom(this.#beneath.flush$());
  }

  async #shutdownOutput(): Promise<void> {
    await this.#endOutput();
    await lastValueFrom(this.#beneath.shutdownOutput$());
  }

  async #endOutput(): Promise<void> {
    if (this.#outputState !== 'open') return;
    this.#outputState = 'ending';
    await this.#send(await this.#outputFilter()?.end());
    this.#outputState = 'ended';
  }

  async #send(bytes: Uint8Array | undefined): Promise<void> {
    if (bytes?.length) await lastValueFrom(this.#beneath.write$(bytes));
  }

  #outputFilter(): OutputFilter | undefined {
    return (this.#output ??= this.#filters.output?.());
  }
}
