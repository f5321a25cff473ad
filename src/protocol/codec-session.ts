import { type DrainControl, END, NEED_MORE, type Reader, type Taken } from '../buffer/reader.js';
import { checkCodec } from '../codec/checks.js';
import type { Codec, CodecContext } from '../codec/codec.js';
import { FrameReader } from '../codec/frame-reader.js';
import type { ChannelContext } from '../core/channel-context.js';
import type { ChannelCore } from '../core/channel-core.js';
import { type Payload, payloadOf } from '../core/payload.js';
import { SingleWrite } from '../core/write-operation.js';
import { checkCount, checkFunction } from '../errors/checks.js';
import type { InputBuffer, Mark } from '../input/input-buffer.js';
import type { Ending } from '../operation/operation.js';
import { BoundedQueue } from '../stream/bounded-queue.js';
import type { StreamSource } from '../stream/read-context.js';
import { type Claim, type Frame, PendingReplies, type ReplyRouter, type ReplySource } from './pending-replies.js';

/** Takes the place of a payload that has been sent. A request may wait for long, and must not hold its bytes meanwhile. */
const SENT: Payload = { length: 0, isText: true, data: '' };

const sessions = /* @__PURE__ */ new WeakMap<ChannelCore, WeakMap<object, unknown>>();

/** One codec on one channel: its decoder, and the items that were decoded for a request and proved not to be its reply. */
export class CodecSession<In, Out> implements Reader<In>, ReplySource<In> {
  readonly kept = new BoundedQueue<In>();
  readonly #input: InputBuffer;
  readonly #replies: PendingReplies;
  readonly #codec: Codec<In, Out>;
  readonly #context: CodecContext;
  readonly #reader: FrameReader<In>;
  #router: ReplyRouter<In> | undefined;
  #subscribers = 0;

  private constructor(core: ChannelCore, codec: Codec<In, Out>) {
    const { charset, onMalformed, lineEnding, writeLineEnding, maxLineLength } = core.settings;
    const maxLength = checkCount('maxLength', codec.maxLength ?? maxLineLength, 1);
    this.#input = core.input;
    this.#replies = PendingReplies.of(core);
    this.#codec = codec;
    this.#context = { charset, onMalformed, lineEnding, writeLineEnding, maxLength };
    this.#reader = new FrameReader(core.input, codec.decoder(this.#context), maxLength, !!core.transport.messages);
  }

  static of<In, Out>(core: ChannelCore, codec: Codec<In, Out>): CodecSession<In, Out> {
    checkCodec(codec);
    const known = sessions.get(core) ?? new WeakMap<object, unknown>();
    if (!known.has(codec)) sessions.set(core, known.set(codec, new CodecSession(core, codec)));
    return known.get(codec) as CodecSession<In, Out>;
  }

  get hasKept(): boolean {
    return !this.kept.isEmpty;
  }

  get isFull(): boolean {
    return (this.#router ?? this.kept).isFull;
  }

  get router(): ReplyRouter<In> | undefined {
    return this.#router;
  }

  /** Whether `values$` has a subscriber, even one that is busy or paused. */
  get hasSubscriber(): boolean {
    return this.#subscribers > 0;
  }

  /** From now on, `router` sees each item first. */
  setRouter(router: ReplyRouter<In>): void {
    this.#router = router;
    this.#replies.setRouter(router);
    this.#replies.trackKeptItems(this.kept);
  }

  /** What one subscription of `values$` reads from. */
  openValues(context: ChannelContext): StreamSource<In> {
    this.#subscribers++;
    return { context, reader: this, release: () => void this.#subscribers-- };
  }

  take(deferErrors: boolean): Taken<In> {
    if (this.hasKept) return this.kept.take(deferErrors);
    return this.#replies.isWaiting ? NEED_MORE : (this.#router ?? this.#reader).take(deferErrors);
  }

  drain(sink: { next(value: In): void }, most: number, control: DrainControl): void {
    if (!this.hasKept && !this.#router && !this.#replies.isWaiting) this.#reader.drain(sink, most, control);
  }

  putBack(item: In, mark?: Mark): void {
    this.#reader.putBack(item, mark);
  }

  mark(): Mark {
    return this.#reader.mark();
  }

  decode(deferErrors = false): Taken<Frame<In>> {
    const input = this.#input;
    const { offset } = input;
    const item = this.#reader.take(deferErrors);
    return item === NEED_MORE || item === END ? (item as Taken<never>) : { item, length: input.offset - offset };
  }

  keep(frame: Frame<In>): void {
    if (this.#router) return this.#router.route(frame);
    this.kept.push(frame.item, frame.length);
    this.#replies.trackKeptItems(this.kept);
  }

  encode(value: Out): string | Uint8Array {
    return this.#codec.encode(value, this.#context);
  }
}

/** A write that registers for a reply as it starts, and ends with that reply. */
export class Request<In, Out> extends SingleWrite<In[]> {
  readonly #source: ReplySource<In>;
  readonly #claim: Claim<In> | undefined;
  #isOwedReply = false;

  constructor(context: ChannelContext, session: CodecSession<In, Out>, message: Out, claim: Claim<In> | undefined) {
    super(context, payloadOf(session.encode(message), context.core.settings));
    context.checkReadable();
    this.#source = session;
    this.#claim = claim && checkFunction('claim', claim);
  }

  /** A request goes out whole and its reply is swallowed, so one that gives up does no harm to later writes. */
  protected override onCutOff(): void {}

  protected onStart(): void {
    const replies = PendingReplies.of(this.context.core);
    replies.check();
    this.put(this.payload);
    this.payload = SENT;
    this.#isOwedReply = true;
    replies.add({
      source: this.#source,
      claim: this.#claim,
      operation: this,
      end: this.outbound.bytesStarted,
      items: [],
      size: 0,
    });
  }

  protected onSent(): void {
    this.leave();
  }

  protected override onEnd(ending: Ending): void {
    super.onEnd(ending);
    if (this.#isOwedReply) PendingReplies.of(this.context.core).onEnded();
  }
}
