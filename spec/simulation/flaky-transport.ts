import { type CompletionHandler, IOException, type Transport } from 'rx-channels';
import type { World } from './world.js';

/** Answers at once or later, cuts its input anywhere, and now and then fails, throws or stalls for good. */
export class FlakyTransport implements Transport {
  /** What it has taken. */
  wire = '';
  isAborted = false;
  onWire = () => {};
  readonly #world: World;
  /** The chance, in percent, that a call goes wrong. */
  readonly #risk: number;
  #input = '';
  #hasEnded = false;
  #reader: CompletionHandler<Uint8Array | null> | undefined;
  #isReading = false;
  #isWriting = false;
  #isClosed = false;

  constructor(world: World, risk = world.pick(0, 0, 2, 10)) {
    this.#world = world;
    this.#risk = risk;
  }

  send(text: string, isLast = false) {
    this.#input += text;
    this.#hasEnded ||= isLast;
    const handler = this.#reader;
    if (!handler || !(this.#input || this.#hasEnded)) return;
    const chunk = this.#input.slice(0, 1 + this.#world.below(this.#world.pick(3, 20, 600)));
    this.#input = this.#input.slice(chunk.length);
    this.#reader = undefined;
    this.#isReading = false;
    handler.completed(chunk ? Buffer.from(chunk, 'latin1') : null);
  }

  read(handler: CompletionHandler<Uint8Array | null>) {
    this.#world.expect(
      !this.#isReading && !this.#isClosed,
      'the transport has one read at a time, and none after close',
    );
    this.#isReading = true;
    this.#answer(handler, () => {
      this.#reader = handler;
      this.send('');
    });
  }

  write(bytes: Uint8Array, handler: CompletionHandler<void>) {
    this.#world.expect(bytes.length <= 65_536, 'a write is at most 64 KiB');
    this.#output(handler, Buffer.from(bytes).toString('latin1'));
  }

  flush(handler: CompletionHandler<void>) {
    this.#output(handler, '');
  }

  shutdownOutput(handler: CompletionHandler<void>) {
    this.#output(handler, '');
  }

  abort() {
    this.#world.expect(!this.isAborted, 'the transport is aborted once');
    this.isAborted = true;
  }

  close(handler: CompletionHandler<void>) {
    this.#world.expect(!this.#isClosed, 'the transport is closed once');
    this.#isClosed = true;
    this.#answer(handler, () => handler.completed());
  }

  get isClosed() {
    return this.#isClosed;
  }

  #output(handler: CompletionHandler<void>, text: string) {
    this.#world.expect(
      !this.#isWriting && !this.#isClosed,
      'the transport has one write at a time, and none after close',
    );
    this.#isWriting = true;
    this.#answer(handler, () => {
      this.#isWriting = false;
      this.wire += text;
      this.onWire();
      handler.completed();
    });
  }

  #answer(handler: CompletionHandler<never>, succeed: () => void) {
    const world = this.#world;
    if (!world.chance(this.#risk)) return world.soon(succeed);
    const mishap = world.pick('fail', 'throw', 'stall');
    if (mishap === 'throw') throw new IOException('The transport threw.');
    if (mishap === 'fail') world.soon(() => handler.failed(new IOException('The transport failed.')));
  }
}
