import { type SchedulerLike, Subject, type Unsubscribable } from 'rxjs';
import { settingsOf } from '../core/options.js';
import type { Charset } from '../text/charset.js';
import { type Expectation, expectationOf, show } from './expectation.js';
import { checkSteps, type ScriptStep } from './script-step.js';
import type { Chunk, Peer, TestChannelOptions } from './test-channel.js';

/** Plays a peer step by step. As a real one would, it keeps what is written early until it gets to read it. */
export class Script implements Peer {
  readonly input = new Subject<Chunk>();
  readonly #scheduler: SchedulerLike;
  readonly #steps: readonly ScriptStep[];
  readonly #charset: Charset;
  readonly #isMessages: boolean;
  /** The steps that still wait for output, the last of them first. */
  readonly #unmet: { readonly index: number; readonly expectation: Expectation }[];
  #index = 0;
  #timer: Unsubscribable | undefined;
  /** Takes the write that a `stall` step is holding up. */
  #takeStalled: (() => void) | undefined;
  /** The error of a `fail` step that has been played. */
  #breakdown: Error | undefined;
  #mismatch: Error | undefined;

  constructor(scheduler: SchedulerLike, steps: readonly ScriptStep[], options: TestChannelOptions | undefined) {
    this.#scheduler = scheduler;
    this.#steps = checkSteps(steps);
    this.#charset = settingsOf(options).charset;
    this.#isMessages = options?.messages === true;
    this.#unmet = steps
      .flatMap((step, index) => {
        const expectation = expectationOf(step, this.#charset, this.#isMessages);
        return expectation ? [{ index, expectation }] : [];
      })
      .reverse();
  }

  /** Goes on until it has to wait, for time or for a write. */
  play(): void {
    while (!this.#timer && this.#index < (this.#unmet.at(-1)?.index ?? this.#steps.length)) {
      const step = this.#steps[this.#index];
      if ('wait' in step) return this.#pause(step.wait);
      if ('stall' in step) return this.#pause(step.stall);
      if ('send' in step) this.input.next(step.send);
      else if ('fail' in step) this.input.error((this.#breakdown = step.fail));
      else if ('end' in step) this.input.complete();
      this.#index++;
    }
  }

  stop(): void {
    this.#timer?.unsubscribe();
  }

  whenReady(take: () => void): void {
    if (this.#timer && 'stall' in this.#steps[this.#index]) this.#takeStalled = take;
    else take();
  }

  /** Throws unless `written` is what comes next. */
  hear(written: Uint8Array): void {
    if (written.length === 0 && !this.#isMessages) return;
    let rest = written;
    do {
      const next = this.#unmet.at(-1);
      if (!next) throw this.#breakdown ?? this.#reject('The script expected no more writes', show(rest, this.#charset));
      const verdict = next.expectation.hear(rest);
      if (verdict.kind === 'more') break;
      if (verdict.kind === 'wrong') throw this.#reject(this.#awaited(), verdict.actual, verdict.detail, verdict.cause);
      this.#unmet.pop();
      rest = verdict.rest;
    } while (rest.length > 0);
    this.play();
  }

  hearEnd(): void {
    this.#takeStalled = undefined;
    const next = this.#unmet.at(-1);
    if (!next || this.#mismatch || !('expectEnd' in this.#steps[next.index])) return;
    this.#unmet.pop();
    this.play();
  }

  verify(): void {
    if (this.#mismatch) throw this.#mismatch;
    const now = this.#scheduler.now();
    const next = this.#unmet.at(-1);
    if (next) throw new Error(`${this.#awaited()}, but ${next.expectation.heard} was written by frame ${now}.`);
    if (this.#index < this.#steps.length) {
      const [kind] = Object.keys(this.#steps[this.#index]);
      throw new Error(
        `Step ${this.#index + 1} of the script, a ${kind}, had not ended by frame ${now}. ` +
          'Either the channel was closed early, or verify() was called before flush().',
      );
    }
  }

  #pause(frames: number): void {
    this.#timer = this.#scheduler.schedule(() => {
      const take = this.#takeStalled;
      this.#timer = this.#takeStalled = undefined;
      this.#index++;
      this.play();
      if (take) this.whenReady(take);
    }, frames);
  }

  /** Fails the input too, so that a reader hears of the mismatch and does not wait for ever. */
  #reject(expected: string, actual: string, detail = '', cause?: unknown): Error {
    const message = `${expected}, but ${actual} was written at frame ${this.#scheduler.now()}.${detail}`;
    this.#mismatch = new Error(message, cause === undefined ? undefined : { cause });
    this.stop();
    this.input.error(this.#mismatch);
    return this.#mismatch;
  }

  #awaited(): string {
    const { index, expectation } = this.#unmet.at(-1)!;
    return `Step ${index + 1} of the script expected ${expectation.wanted}`;
  }
}
