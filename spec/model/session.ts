import assert from 'node:assert/strict';
import {
  ByteBuffer,
  ByteChannel,
  type ChannelStream,
  CharBuffer,
  type CompletionHandler,
  type MalformedInputException,
  type OperationOptions,
} from 'rx-channels';
import { catchError, EMPTY, finalize, map, Observable, queueScheduler, take, tap } from 'rxjs';
import { turn } from '../support/values.js';
import { Model, type Outcome, type Request, toHex } from './model.js';
import type { Scenario, Step, StreamStep } from './scenario.js';

const TIMEOUT = 50;
const STOPPED = { timeout: 'InterruptedByTimeoutException', signal: 'CancellationException', unsubscribe: 'nothing' };

/** Gives out an input in chunks, as far as it has arrived. The end arrives as if it were one more byte. */
class Wire {
  arrived = 0;
  given = 0;
  readonly #scenario: Scenario;
  #chunks = 0;
  #handler: CompletionHandler<Uint8Array | null> | undefined;

  constructor(scenario: Scenario) {
    this.#scenario = scenario;
  }

  arrive(count: number) {
    const { input, chunkSizes } = this.#scenario;
    this.arrived = this.arrived + count > input.length ? Infinity : this.arrived + count;
    const handler = this.#handler;
    if (!handler || this.given === this.arrived) return;
    this.#handler = undefined;
    const start = this.given;
    this.given = Math.min(start + chunkSizes[this.#chunks++ % chunkSizes.length], this.arrived, input.length);
    handler.completed(start === input.length ? null : new Uint8Array(input.subarray(start, this.given)));
  }

  read(handler: CompletionHandler<Uint8Array | null>) {
    assert(!this.#handler, 'Two reads are outstanding.');
    this.#handler = handler;
    this.arrive(0);
  }

  close(handler: CompletionHandler<void>) {
    handler.completed();
  }
}

/** Plays a scenario on a channel, and holds each thing that is delivered against the model. It needs fake timers. */
export class Session {
  readonly #scenario: Scenario;
  readonly #model: Model;
  readonly #wire: Wire;
  readonly #channel: ByteChannel;
  /** The one-shot reads that wait, in order. */
  #waiting: Request[] = [];
  #streaming: Request | undefined;
  #step!: Step;
  #expectedStop: string | undefined;
  /** The first disagreement. It is kept, since RxJS would take what a callback throws for the channel's error. */
  #failure: unknown;
  /** Bytes that were delivered, to see that they are not overwritten. */
  readonly #kept = new Map<Uint8Array, string>();

  constructor(scenario: Scenario) {
    const scheduler = scenario.isSynchronous ? queueScheduler : undefined;
    this.#scenario = scenario;
    this.#model = new Model(scenario.input, scenario.options);
    this.#wire = new Wire(scenario);
    this.#channel = new ByteChannel(this.#wire, { ...scenario.options, scheduler });
  }

  async play() {
    const rest = {
      reads: [],
      before: Infinity,
      during: [],
      stop: 'unsubscribe',
      asksConsumed: 'after',
    } satisfies Partial<Step>;
    const restOf = (of: 'lines' | 'chunks'): Step => ({
      ...rest,
      stream: { of, by: 'subscribe', count: Infinity, inner: null },
    });
    for (const step of [...this.#scenario.steps, restOf('lines'), restOf('chunks')]) await this.#run(step);
    assert.equal(this.#channel.consumed, this.#scenario.input.length);
    for (const [bytes, digits] of this.#kept) assert.equal(toHex(bytes), digits);
    assert.equal(jest.getTimerCount(), 0);
  }

  async #run(step: Step) {
    const controller = new AbortController();
    const options = { timeout: { timeout: TIMEOUT }, signal: { signal: controller.signal }, unsubscribe: undefined }[
      step.stop
    ];
    const subscriptions = [];
    this.#step = step;
    this.#expectedStop = undefined;
    this.#wire.arrive(step.before);
    for (const request of step.reads) subscriptions.push(this.#oneShot$(request, options).subscribe());
    if (step.stream) subscriptions.push(this.#stream$(step.stream, options).subscribe());

    for (const count of [0, ...step.during]) {
      this.#wire.arrive(count);
      await this.#settle();
      const first = this.#waiting[0] ?? this.#streaming;
      if (first) assert(this.#wire.arrived < this.#model.due(first), `A ${first.kind} read waits in vain.`);
    }

    // Only the first in line is known to be short of input, so the others may be served as it is stopped.
    this.#expectedStop = STOPPED[step.stop];
    if (step.stop === 'unsubscribe') subscriptions.reverse().forEach((subscription) => subscription.unsubscribe());
    controller.abort();
    do {
      jest.advanceTimersByTime(TIMEOUT);
      await this.#settle();
    } while (jest.getTimerCount() > 0);
    assert.deepEqual([this.#waiting, this.#streaming], [[], undefined]);
    if (step.asksConsumed !== 'never') this.#checkConsumed();
  }

  async #settle() {
    // Twice, since a drain may yield once after the clock has jumped.
    await turn();
    await turn();
    if (this.#failure) throw this.#failure;
  }

  #oneShot$(original: Request, options: OperationOptions | undefined) {
    const request = { ...original };
    this.#waiting.push(request);
    const check = (outcome: Outcome) => {
      this.#guard(() => assert(this.#waiting[0] === request || this.#expectedStop, 'A read was served out of turn.'));
      this.#check(request, [outcome]);
    };
    return this.#read$(request, options).pipe(
      tap((value) => check({ value })),
      this.#catchFaults(check),
      finalize(() => (this.#waiting = this.#waiting.filter((other) => other !== request))),
    );
  }

  #read$(request: Request, options: OperationOptions | undefined): Observable<string | null> {
    const channel = this.#channel;
    const keep = map((bytes: Uint8Array | null) => bytes && this.#keep(bytes));
    if (request.kind === 'line') return channel.readLine$(options);
    if (request.kind === 'exactly') return channel.readExactly$(request.count, options).pipe(keep);
    if (request.kind === 'until') return channel.readUntil$(request.delimiter, options).pipe(keep);
    if (request.room === Infinity) return channel.read$(options).pipe(keep);
    if (request.kind === 'bytes') {
      const target = ByteBuffer.allocate(request.room);
      return channel.read$(target, options).pipe(map((n) => (n < 0 ? null : toHex(target.array().subarray(0, n)))));
    }
    const target = CharBuffer.allocate(request.room);
    return channel
      .chars()
      .read$(target, options)
      .pipe(map((n) => (n < 0 ? null : target.flip().toString())));
  }

  #stream$({ of, by, count, inner }: StreamStep, options: OperationOptions | undefined) {
    const isText = of.startsWith('line');
    const request: Request = isText ? { kind: 'line' } : { kind: 'bytes', room: Infinity };
    const plain$ = isText ? this.#channel.lines$(options) : this.#channel.chunks$(options);
    const stream$ = (of.endsWith('batches') ? plain$.batches() : plain$) as ChannelStream<Item>;
    const check = (outcome: Outcome) => this.#check(request, [outcome]);
    let left = count;
    const onItem = (item: Item) => {
      left--;
      const values = [item].flat().map((value) => (typeof value === 'string' ? value : this.#keep(value)));
      this.#check(
        request,
        values.map((value) => ({ value })),
      );
    };
    const pull = (item: Item) => {
      onItem(item);
      return new Observable<void>((subscriber) => {
        const done = () => (subscriber.next(), subscriber.complete());
        return (inner ? this.#oneShot$(inner, options) : EMPTY).subscribe({ complete: done });
      });
    };
    const items$: Observable<unknown> =
      by === 'pullMap' ? stream$.pullMap(pull) : (by === 'subscribe' ? stream$ : iterate$(stream$)).pipe(tap(onItem));
    this.#streaming = request;
    return items$.pipe(
      take(count),
      tap({ complete: () => left > 0 && check({ value: null }) }),
      this.#catchFaults(check),
      finalize(() => (this.#streaming = undefined)),
    );
  }

  #catchFaults(check: (outcome: Outcome) => void) {
    return catchError(({ name, offset, bytes }: MalformedInputException) => {
      if (name === 'MalformedInputException') check({ error: name, offset, bytes: toHex(bytes) });
      else if (name !== this.#expectedStop) check({ error: name });
      return EMPTY;
    });
  }

  #keep(bytes: Uint8Array) {
    this.#kept.set(bytes, toHex(bytes));
    return toHex(bytes);
  }

  #check(request: Request, outcomes: Outcome[]) {
    this.#guard(() => {
      assert(outcomes.length > 0, 'A batch is empty.');
      for (const outcome of outcomes) {
        const length = ('value' in outcome && outcome.value?.length) || 0;
        const size = Math.max(request.kind === 'bytes' ? length / 2 : length, 1);
        const at = { request: request.kind, position: this.#model.position };
        const expected = this.#model.read(request, size);
        if (JSON.stringify(outcome) !== JSON.stringify(expected))
          expect({ at, ...outcome }).toEqual({ at, ...expected });
      }
      if (this.#step.asksConsumed === 'on delivery') this.#checkConsumed();
    });
  }

  #checkConsumed() {
    const { position, least } = this.#model;
    const { consumed } = this.#channel;
    const { given } = this.#wire;
    const isRight = given > position ? consumed === position : consumed >= least && consumed <= given;
    assert(isRight, `consumed is ${consumed} at ${position}, with ${given} bytes read.`);
  }

  #guard(check: () => void) {
    try {
      check();
    } catch (error) {
      this.#failure ??= error;
    }
  }
}

type Item = string | Uint8Array | (string | Uint8Array)[];

/** What `for await` does, but with a way to leave the loop while it waits. */
function iterate$<T>(iterable: AsyncIterable<T>) {
  return new Observable<T>((subscriber) => {
    const iterator = iterable[Symbol.asyncIterator]();
    const loop = async () => {
      for await (const item of { [Symbol.asyncIterator]: () => iterator }) subscriber.next(item);
      subscriber.complete();
    };
    loop().catch((error) => subscriber.error(error));
    return () => void iterator.return?.();
  });
}
