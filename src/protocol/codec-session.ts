import { type DrainControl, END, NEED_MORE, type Reader, type Taken } from '../buffer/reader.js';
import { checkCodec } from '../codec/checks.js';
import type { Codec, CodecContext } from '../codec/codec.js';
import { FrameReader } from '../codec/frame-reader.js';
import type { ChannelContext, ChannelCore } from '../core/channel-core.js';
import { payloadOf } from '../core/payload.js';
import { SingleWrite } from '../core/write-operation.js';
import { checkCount, checkFunction } from '../errors/checks.js';
import type { Ending } from '../operation/operation.js';
import { BoundedQueue } from '../stream/bounded-queue.js';
import type { Claim, Frame, ReplySource } from './pending-replies.js';

const framesByEngine = /* @__PURE__ */ new WeakMap<ChannelCore, WeakMap<object, unknown>>();

/** One codec on one channel: its decoder, and the items that were decoded for a request and proved not to be its reply. */
export class CodecSession<In, Out> implements Reader<In>, ReplySource<In> {
  readonly #engine: ChannelCore;
  readonly #codec: Codec<In, Out>;
  readonly #context: CodecContext;
  readonly #reader: FrameReader<In>;
  readonly #kept = new BoundedQueue<Frame<In>>();

  private constructor(engine: ChannelCore, codec: Codec<In, Out>) {
    const { charset, onMalformed, lineEnding, writeLineEnding, maxLineLength } = engine.settings;
    const maxLength = checkCount('maxLength', codec.maxLength ?? maxLineLength, 1);
    this.#engine = engine;
    this.#codec = codec;
    this.#context = { charset, onMalformed, lineEnding, writeLineEnding, maxLength };
    this.#reader = new FrameReader(engine.input, codec.decoder(this.#context), maxLength, !!engine.transport.messages);
  }

  static of<In, Out>(engine: ChannelCore, codec: Codec<In, Out>): CodecSession<In, Out> {
    checkCodec(codec);
    const known = framesByEngine.get(engine) ?? new WeakMap<object, unknown>();
    if (!known.has(codec)) framesByEngine.set(engine, known.set(codec, new CodecSession(engine, codec)));
    return known.get(codec) as CodecSession<In, Out>;
  }

  get hasKept(): boolean {
    return !this.#kept.isEmpty;
  }

  get isFull(): boolean {
    return this.#kept.isFull;
  }

  take(deferErrors: boolean): Taken<In> {
    if (this.hasKept) return (this.#kept.take() as Frame<In>).item;
    return this.#engine.requests.isWaiting ? NEED_MORE : this.#reader.take(deferErrors);
  }

  drain(sink: { next(value: In): void }, most: number, control: DrainControl): number {
    return this.hasKept || this.#engine.requests.isWaiting ? 0 : this.#reader.drain(sink, most, control);
  }

  decode(): Taken<Frame<In>> {
    const { input } = this.#engine;
    const { offset } = input;
    const item = this.#reader.take(false);
    return item === NEED_MORE || item === END ? (item as Taken<never>) : { item, length: input.offset - offset };
  }

  keep(frame: Frame<In>): void {
    this.#kept.push(frame);
    this.#engine.requests.backlogs.add(this.#kept);
  }

  encode(value: Out): string | Uint8Array {
    return this.#codec.encode(value, this.#context);
  }
}

/** A write that takes its place among the requests as it starts, and ends with its reply. */
export class Request<In, Out> extends SingleWrite<In[]> {
  readonly #source: ReplySource<In>;
  readonly #claim: Claim<In> | undefined;
  #hasPlace = false;

  constructor(context: ChannelContext, frames: CodecSession<In, Out>, message: Out, claim: Claim<In> | undefined) {
    super(context, payloadOf(frames.encode(message), context.core.settings));
    context.reads.check();
    this.#source = frames;
    this.#claim = claim && checkFunction('claim', claim);
  }

  /** It goes out whole and keeps its place, so giving up on it leaves later writes in no doubt. */
  protected override onCutOff(): void {}

  protected onTurn(): void {
    const { requests } = this.context.core;
    requests.check();
    this.put(this.payload);
    this.#hasPlace = true;
    requests.add({
      source: this.#source,
      claim: this.#claim,
      operation: this,
      end: this.output.total,
      items: [],
      size: 0,
    });
  }

  protected onSent(): void {
    this.leave();
  }

  protected override onEnd(ending: Ending): void {
    super.onEnd(ending);
    if (this.#hasPlace) this.context.core.requests.onEnded();
  }
}
