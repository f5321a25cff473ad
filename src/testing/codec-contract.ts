import { NEVER, Subject, take, VirtualTimeScheduler } from 'rxjs';
import { concatBytes } from '../buffer/bytes.js';
import { checkCodec } from '../codec/checks.js';
import type { Codec } from '../codec/codec.js';
import { badArgument } from '../errors/checks.js';
import { messageOf } from '../errors/exception.js';
import { describeValue } from './describe-value.js';
import { testChannel, type TestChannelOptions } from './test-channel.js';

type Options = Omit<TestChannelOptions, 'onWrite'> | undefined;

/** Longer input is split at this many offsets, evenly spread. */
const MAX_SPLITS = 2048;
/** How much of a value an error shows, in characters. */
const MAX_SHOWN = 300;

const CHECKS: Record<string, (trial: CodecTrial) => void> = {
  'the samples make a round trip'(trial) {
    trial.expectSamples('Whole', trial.chunks());
  },

  'it does not matter where the input is split'(trial) {
    for (const at of trial.splits()) trial.expectSamples(`Split at byte ${at}`, trial.chunks([at]));
    trial.expectSamples('In small chunks', trial.chunks(trial.splits()));
  },

  'a cancelled read loses nothing'(trial) {
    for (const at of [0, ...trial.splits()]) {
      trial.expectSamples(`With a read cancelled at byte ${at}`, trial.chunks([at]), true);
    }
  },

  'each value takes input'(trial) {
    trial.expectProgress();
  },
};

/**
 * Named checks that a codec reads back what it writes, however the input arrives. Give each to your test framework.
 * It rejects with what went wrong.
 *
 * @param samples Values to write, one after another. Each must be read back as an equal value.
 * @param options Those of the channel. With `messages`, each sample is one message, which is never split.
 */
export function codecContract<T>(
  codec: Codec<unknown, T>,
  samples: readonly T[],
  options?: Omit<TestChannelOptions, 'onWrite'>,
): Record<string, () => Promise<void>> {
  checkCodec(codec);
  const given: unknown = samples;
  if (!Array.isArray(given) || given.length === 0) throw badArgument('samples', samples, 'an array that is not empty');
  const run = (check: (trial: CodecTrial) => void): Promise<void> =>
    Promise.resolve().then(() => check(new CodecTrial(codec, samples, options)));
  return Object.fromEntries(Object.entries(CHECKS).map(([name, check]) => [name, () => run(check)]));
}

/** What came of reading one input. */
interface Reading {
  /** Each value's description, and how many bytes had been consumed when it was delivered. */
  readonly values: { readonly value: string; readonly consumed: number }[];
  failure?: { readonly cause: unknown };
}

/** Writes the samples once, and reads them from real channels. These run in virtual time, so no check can hang. */
class CodecTrial {
  readonly #codec: Codec<unknown, unknown>;
  readonly #options: Options;
  readonly #samples: readonly string[];
  readonly #frames: readonly Uint8Array[];
  readonly #bytes: Uint8Array;

  constructor(codec: Codec<unknown, unknown>, samples: readonly unknown[], options: Options) {
    this.#codec = codec;
    this.#options = options;
    this.#samples = samples.map(describeValue);
    this.#frames = this.#write(samples);
    this.#bytes = concatBytes(this.#frames);
  }

  /** The offsets at which to try a split. */
  splits(): number[] {
    const { length } = this.#bytes;
    const count = this.#options?.messages ? 0 : Math.min(length - 1, MAX_SPLITS);
    return Array.from({ length: count }, (_, i) => Math.floor(((i + 1) * length) / (count + 1)));
  }

  /** The input, split at these offsets, or else as its messages. */
  chunks(offsets: readonly number[] = []): readonly Uint8Array[] {
    if (this.#options?.messages) return this.#frames;
    return [0, ...offsets].map((start, i) => this.#bytes.subarray(start, offsets[i]));
  }

  expectSamples(how: string, chunks: readonly Uint8Array[], cancels = false): void {
    const { values, failure } = this.#read(chunks, cancels);
    for (const [index, { value }] of values.entries()) {
      const sample = this.#samples.at(index);
      if (sample === undefined) throw new Error(`${how}, ${short(value)} was read after the last sample.`);
      if (value !== sample)
        throw new Error(`${how}, sample ${index + 1}, ${short(sample)}, was read as ${short(value)}.`);
    }
    const next = values.length < this.#samples.length ? `sample ${values.length + 1}` : 'the end';
    if (failure) throw new Error(`${how}, the read of ${next} failed: ${messageOf(failure.cause)}`, failure);
    if (values.length < this.#samples.length) throw new Error(`${how}, the values ended before ${next}.`);
  }

  expectProgress(): void {
    let before = 0;
    for (const [index, { value, consumed }] of this.#read(this.chunks(), false).values.entries()) {
      const isEmptyMessage = this.#options?.messages && this.#frames.at(index)?.length === 0;
      if (consumed === before && !isEmptyMessage) {
        throw new Error(`Value ${index + 1}, ${short(value)}, took no input. Take its bytes, or return NEED_MORE.`);
      }
      before = consumed;
    }
    this.expectSamples('Whole', this.chunks());
  }

  #write(samples: readonly unknown[]): Uint8Array[] {
    const scheduler = new VirtualTimeScheduler();
    const writes: Uint8Array[] = [];
    const channel = testChannel(scheduler, NEVER, { ...this.#options, onWrite: (_, bytes) => void writes.push(bytes) });
    const framed = channel.framed(this.#codec);
    return samples.map((sample, index) => {
      let failure: Reading['failure'];
      framed.write$(sample).subscribe({ error: (cause: unknown) => (failure = { cause }) });
      scheduler.flush();
      if (failure) throw new Error(`Sample ${index + 1} could not be written: ${messageOf(failure.cause)}`, failure);
      return concatBytes(writes.splice(0));
    });
  }

  /** @param cancels Whether to cancel the read that is waiting after each chunk, and start another. */
  #read(chunks: readonly Uint8Array[], cancels: boolean): Reading {
    const scheduler = new VirtualTimeScheduler();
    const input = new Subject<Uint8Array>();
    const channel = testChannel(scheduler, input, this.#options);
    const values$ = channel.framed(this.#codec).values$();
    const reading: Reading = { values: [] };
    // It stops at one value too many, since a faulty decoder may give values without end.
    const subscribe = (): { unsubscribe(): void } =>
      values$.pipe(take(reading.failure ? 0 : this.#samples.length + 1 - reading.values.length)).subscribe({
        next: (value) => reading.values.push({ value: describeValue(value), consumed: channel.consumed }),
        error: (cause: unknown) => (reading.failure = { cause }),
      });
    let subscription = subscribe();
    for (const chunk of chunks) {
      input.next(chunk);
      scheduler.flush();
      if (!cancels) continue;
      subscription.unsubscribe();
      subscription = subscribe();
      scheduler.flush();
    }
    input.complete();
    scheduler.flush();
    return reading;
  }
}

function short(description: string): string {
  return description.length > MAX_SHOWN ? `${description.slice(0, MAX_SHOWN)}…` : description;
}
