import { EmptyError, TimeoutError, type Unsubscribable } from 'rxjs';
import { FRAMING, type FramedChannel } from '../channel/framed-channel.js';
import { CharacterCodingException, EOFException, InterruptedByTimeoutException } from '../errors/io.js';
import type { Dispatcher } from '../operation/dispatcher.js';
import { Operation } from '../operation/operation.js';
import type { Frame } from '../protocol/pending-replies.js';
import { SilenceWatch } from './countdown.js';
import { Endpoint } from './endpoint.js';
import { Heartbeat } from './heartbeat.js';
import type { IdPool } from './id-pool.js';
import type { ReconnectingOptions } from './interfaces.js';
import type { Recipient } from './recipient.js';
import type { Origin } from './send.js';
import type { Streams } from './streams.js';

/** What all the links of one connection share. */
export interface LinkSettings<In, Out> {
  readonly options: ReconnectingOptions<In, Out>;
  readonly dispatcher: Dispatcher;
  readonly ids: IdPool;
  readonly streams: Streams<In>;
  /** The link on which each item arrived. */
  readonly origins: WeakMap<object, Origin>;
}

/** What a handshake fails with if the input ends before an item, or in the middle of one. */
const ERRORS_AT_THE_END = [EOFException, EmptyError, CharacterCodingException];

/** After a write has failed, a platform gets this many milliseconds to hand over each chunk that had arrived. */
const LAST_INPUT_WAIT = 20;

/**
 * One channel in the life of a connection. As an operation on that channel, it completes when the peer ends, and fails when
 * the channel fails, falls silent or is closed. Once opened, it passes the input on to the connection's streams.
 */
export class Link<In, Out> extends Operation<never> implements Recipient<In> {
  readonly ownsInput = true;
  readonly endpoint: Endpoint<In, Out>;
  readonly #settings: LinkSettings<In, Out>;
  readonly #origin: Origin = {};
  readonly #silence: SilenceWatch;
  #heartbeat: Heartbeat<In, Out> | undefined;
  #outputError: Error | undefined;
  #lastInputTimer: Unsubscribable | undefined;
  #isHandingOver = false;

  /** Throws if the channel cannot be read. */
  constructor(wire: FramedChannel<In, Out>, settings: LinkSettings<In, Out>) {
    const { context } = wire[FRAMING];
    context.checkReadable();
    super(context.scope);
    this.#settings = settings;
    this.#silence = new SilenceWatch(context, settings.dispatcher);
    this.endpoint = new Endpoint(wire, settings.ids, settings.options, (error) => this.#onBroken(error));
  }

  get isFull(): boolean {
    return this.#settings.streams.isFull;
  }

  /** Once the output has failed, the sooner the rest of the input is read, the sooner there is a new channel. */
  get wantsInput(): boolean {
    return this.#outputError ? !this.isFull : this.#settings.streams.wantsInput;
  }

  /** Takes over from the handshake. */
  open(): void {
    const { options, dispatcher, streams } = this.#settings;
    if (this.hasEnded) return;
    this.#takeInput();
    streams.setReader(this.endpoint.context.readLoop);
    if (!options.heartbeat || this.hasEnded) return;
    const lose = (error: Error): void => this.deliverError(error);
    this.#heartbeat = new Heartbeat(options.heartbeat, this.endpoint, dispatcher, this.#silence, lose);
  }

  /** Passes on what an unfinished handshake has left, and frees the ids of the calls. The channel must have been closed. */
  dispose(loss: Error): void {
    this.#origin.loss = loss;
    this.#takeInput();
    this.endpoint.table.forgetAll();
  }

  /** Whether a handshake's error comes from the channel or from a timeout, rather than from the handshake itself. */
  isLoss(error: unknown): boolean {
    const { inbound, input } = this.endpoint.context.core;
    if (error instanceof InterruptedByTimeoutException || error instanceof TimeoutError) return true;
    if (input.queue.ended && ERRORS_AT_THE_END.some((type) => error instanceof type)) return true;
    // A transport that refuses writes may make a new error for each, with the same message.
    return [inbound.failure, this.endpoint.outputError].some((failure) => isLike(error, failure));
  }

  add(frame: Frame<In>, hasId: boolean): void {
    this.#markOrigin(frame.item);
    this.#settings.streams.add(frame, hasId);
    this.#deliver();
  }

  addFault(error: unknown, length: number): void {
    this.#settings.streams.addFault(error, length);
    this.#deliver();
  }

  beforeReply(item: In): void {
    this.#markOrigin(item);
    this.#settings.streams.deliverNow();
  }

  onWaiting(): void {
    this.#silence.onReading();
  }

  onInputEnd(error: unknown = this.#outputError): void {
    this.#settings.streams.deliverNow();
    if (error === undefined) this.deliverCompletion();
    else this.deliverError(error);
  }

  /** It joins no queue, since the router reads for it. */
  protected enqueue(): void {}

  protected override onEnd(): void {
    this.#silence.cancel();
    this.#heartbeat?.cancel();
    this.#lastInputTimer?.unsubscribe();
    this.#settings.streams.setReader(undefined);
  }

  /** The handshake's items are delivered later than the change of state that goes with them. */
  #takeInput(): void {
    this.#isHandingOver = true;
    this.endpoint.router.handOver(this);
    this.#isHandingOver = false;
    this.#settings.streams.deliverSoon();
  }

  #deliver(): void {
    if (!this.#isHandingOver) this.#settings.streams.deliver();
  }

  #markOrigin(item: In): void {
    if (Object(item) === item) this.#settings.origins.set(item as object, this.#origin);
  }

  /**
   * Input that has arrived may still be unread, so the link is lost only once no more comes. A peer that keeps sending
   * gets the channel's `closeTimeout`, unless it is a paused stream that holds the input up.
   */
  #onBroken(error: Error): void {
    const { dispatcher } = this.#settings;
    const { readLoop, core } = this.endpoint.context;
    const lose = (): void => this.onInputEnd(error);
    if (this.#outputError || this.hasEnded) return;
    this.#outputError = error;
    this.#silence.after(dispatcher.scheduler ? 0 : LAST_INPUT_WAIT, lose);
    this.#lastInputTimer = dispatcher.after(core.settings.closeTimeout, () => this.isFull || lose());
    readLoop.wake();
  }
}

function isLike(error: unknown, failure: Error | undefined): boolean {
  return failure !== undefined && (error as Error | undefined)?.message === failure.message;
}
