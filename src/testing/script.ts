import { type SchedulerLike, Subject, type Unsubscribable } from 'rxjs';
import { concatBytes, isBytes } from '../buffer/bytes.js';
import { type ChannelOptions, settingsOf } from '../core/options.js';
import { badArgument, checkDuration } from '../errors/checks.js';
import type { Charset } from '../text/charset.js';
import { encodeText } from '../text/encode.js';
import type { Chunk } from './test-channel.js';

/** One thing that the peer of a `scriptedChannel` does. */
export type ScriptStep =
  /** Waits until this has been written, in any number of writes. */
  | { readonly expect: Chunk }
  /** Lets this many frames, or milliseconds, pass. */
  | { readonly wait: number }
  /** Adds this to the input. */
  | { readonly send: Chunk }
  /** Fails the input with this, and any write that the script does not expect. */
  | { readonly fail: Error }
  /** Ends the input. */
  | { readonly end: true };

/** An `expect` step, and what has been written towards it. */
interface Expectation {
  readonly index: number;
  readonly wanted: Chunk;
  readonly bytes: Uint8Array;
  matched: number;
}

/** In bytes. */
const SHORT_TEXT = 40;

/** Plays a peer step by step. As a real one would, it keeps what is written early until it gets to read it. */
export class Script {
  readonly input = new Subject<Chunk>();
  readonly #scheduler: SchedulerLike;
  readonly #steps: readonly ScriptStep[];
  readonly #charset: Charset;
  readonly #unmet: Expectation[];
  #index = 0;
  #timer: Unsubscribable | undefined;
  /** The error of a `fail` step that has been played. */
  #breakdown: Error | undefined;
  #mismatch: Error | undefined;

  constructor(scheduler: SchedulerLike, steps: readonly ScriptStep[], options: ChannelOptions | undefined) {
    this.#scheduler = scheduler;
    this.#steps = checkSteps(steps);
    this.#charset = settingsOf(options).charset;
    this.#unmet = steps
      .flatMap((step, index) => ('expect' in step ? [this.#expectation(step.expect, index)] : []))
      .filter(({ bytes }) => bytes.length > 0);
  }

  /** Goes on until it has to wait, for time or for a write. */
  play(): void {
    while (!this.#timer && this.#index < (this.#unmet[0]?.index ?? this.#steps.length)) {
      const step = this.#steps[this.#index];
      if ('wait' in step) return this.#pause(step.wait);
      if ('send' in step) this.input.next(step.send);
      else if ('fail' in step) this.input.error((this.#breakdown = step.fail));
      else if ('end' in step) this.input.complete();
      this.#index++;
    }
  }

  stop(): void {
    this.#timer?.unsubscribe();
  }

  /** Throws unless `written` is what comes next. */
  hear(written: Uint8Array): void {
    let rest = written;
    while (rest.length > 0) {
      const expectation = this.#unmet.at(0);
      if (!expectation) throw this.#breakdown ?? this.#reject('The script expected no more writes', this.#show(rest));
      const { bytes, matched, wanted } = expectation;
      const part = rest.subarray(0, bytes.length - matched);
      const wrong = part.findIndex((byte, at) => byte !== bytes[matched + at]);
      if (wrong >= 0) {
        const actual = concatBytes([bytes.subarray(0, matched), rest]);
        // In a line of text the difference is plain to see, but not in a row of digits or on a page.
        const isPlain = !isBytes(wanted) && bytes.length <= SHORT_TEXT;
        const where = isPlain ? '' : ` They first differ at byte offset ${matched + wrong}.`;
        throw this.#reject(this.#describe(expectation), this.#show(actual, wanted), where);
      }
      if ((expectation.matched += part.length) === bytes.length) this.#unmet.shift();
      rest = rest.subarray(part.length);
    }
    this.play();
  }

  verify(): void {
    if (this.#mismatch) throw this.#mismatch;
    const now = this.#scheduler.now();
    const expectation = this.#unmet.at(0);
    if (expectation) {
      const { bytes, matched, wanted } = expectation;
      const actual = matched > 0 ? `only ${this.#show(bytes.subarray(0, matched), wanted)}` : 'nothing';
      throw new Error(`${this.#describe(expectation)}, but ${actual} was written by frame ${now}.`);
    }
    if (this.#index < this.#steps.length) {
      throw new Error(
        `Step ${this.#index + 1} of the script, a wait, had not ended by frame ${now}. ` +
          'Either the channel was closed early, or verify() was called before flush().',
      );
    }
  }

  #pause(frames: number): void {
    this.#timer = this.#scheduler.schedule(() => {
      this.#timer = undefined;
      this.#index++;
      this.play();
    }, frames);
  }

  #expectation(wanted: Chunk, index: number): Expectation {
    return { index, wanted, bytes: isBytes(wanted) ? wanted : encodeText(wanted, this.#charset, 'report'), matched: 0 };
  }

  /** Fails the input too, so that a reader hears of the mismatch and does not wait for ever. */
  #reject(expected: string, actual: string, detail = ''): Error {
    this.#mismatch = new Error(`${expected}, but ${actual} was written at frame ${this.#scheduler.now()}.${detail}`);
    this.stop();
    this.input.error(this.#mismatch);
    return this.#mismatch;
  }

  #describe({ index, bytes, wanted }: Expectation): string {
    return `Step ${index + 1} of the script expected ${this.#show(bytes, wanted)}`;
  }

  /** As text, unless the script gave bytes or these are no text. */
  #show(bytes: Uint8Array, like: Chunk = ''): string {
    const text = isBytes(like) ? undefined : this.#charset.decode(bytes, 0, bytes.length, false);
    if (text !== undefined) return JSON.stringify(text);
    return `<${Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join(' ')}>`;
  }
}

function checkSteps(steps: readonly ScriptStep[]): readonly ScriptStep[] {
  const given: unknown = steps;
  if (!Array.isArray(given)) throw badArgument('steps', steps, 'an array');
  let hasInput = true;
  for (const [index, step] of steps.entries()) {
    const name = `Step ${index + 1} of the script`;
    const [[kind, value] = [], ...others] = Object.entries<unknown>(step ?? {});
    const isChunk = typeof value === 'string' || isBytes(value);
    const isValid = { expect: isChunk, send: isChunk, wait: true, fail: value != null, end: value === true }[kind!];
    if (isValid !== true || others.length > 0) {
      throw badArgument(name, step, 'one of { expect: data }, { send: data }, { wait }, { fail } and { end: true }');
    }
    if (kind === 'wait') checkDuration(`The wait of step ${index + 1}`, value as number);
    if (kind === 'send' && !hasInput) throw badArgument(name, step, 'no send, since the input is over by then');
    if (kind === 'end' || kind === 'fail') hasInput = false;
  }
  return [...steps];
}
