import { type ChannelOptions, type Codec, type FramedChannel } from 'rx-channels';
import { manualChannel } from '../support/manual-transport.js';
import { bytes, one } from '../support/values.js';

export type Data = string | Uint8Array;

export const bytesOf = (data: Data) => (typeof data === 'string' ? bytes(data) : data);

/** Stands for an error among the values. */
export const fault = (name: string, offset: number) => ({ fault: name, offset });
export const tooLong = (offset: number) => fault('LineTooLongException', offset);
export const cutOff = (offset: number) => fault('EOFException', offset);

/** A channel whose whole input is these chunks. */
export function channelOf(chunks: Data[], options?: ChannelOptions) {
  const { transport, channel } = manualChannel(options);
  transport.give(...chunks, null);
  return channel;
}

/** Every value and error up to the end. It reads on after each error, unless that is the last one again. */
export async function drain<T>(framed: FramedChannel<T, never>, inBatches = false) {
  const seen: unknown[] = [];
  let last = '';
  while (seen.length < 10_000) {
    try {
      if (inBatches)
        await framed
          .values$()
          .batches()
          .forEach((batch) => seen.push(...batch));
      else await framed.values$().forEach((value) => seen.push(value));
      return seen;
    } catch (error) {
      const { name, offset, message } = error as Error & { offset: number };
      if (message === last) return seen;
      last = message;
      seen.push(fault(name, offset));
    }
  }
  throw new Error('The values never end.');
}

export const decoded = <T>(codec: Codec<T, never>, chunks: Data[], options?: ChannelOptions, inBatches?: boolean) =>
  drain(channelOf(chunks, options).framed(codec), inBatches);

export function decodedMessages<T>(codec: Codec<T, never>, messages: Data[], inBatches?: boolean) {
  const { transport, channel } = manualChannel({}, { messages: true });
  transport.give(...messages, null);
  return drain(channel.framed(codec), inBatches);
}

export function chunksOf(data: Uint8Array, size: number) {
  return Array.from({ length: Math.ceil(data.length / size) }, (_, i) => data.slice(i * size, (i + 1) * size));
}

/** Checks the result of `data` whole, in batches, a byte at a time, and split at each offset. */
export async function expectDecoding<T>(
  codec: Codec<T, never>,
  data: Data,
  expected: unknown[],
  options?: ChannelOptions,
) {
  const whole = bytesOf(data);
  expect(await decoded(codec, [whole], options)).toEqual(expected);
  expect(await decoded(codec, [whole], options, true)).toEqual(expected);
  expect(await decoded(codec, chunksOf(whole, 1), options)).toEqual(expected);
  const splits = [];
  for (let at = 1; at < whole.length; at++) {
    splits.push(await decoded(codec, [whole.slice(0, at), whole.slice(at)], options, at % 2 === 0));
  }
  expect(splits).toEqual(splits.map(() => expected));
}

export async function encoded<T>(codec: Codec<unknown, T>, values: T[], options?: ChannelOptions) {
  const { transport, channel } = manualChannel(options);
  transport.takesAtOnce = true;
  for (const value of values) await one(channel.framed(codec).write$(value));
  await channel.close();
  return Uint8Array.from(Buffer.concat(transport.writes));
}

/** Checks that `value` is refused with this message, and that nothing of it is written. */
export async function expectRefusal<T>(codec: Codec<unknown, T>, value: T, message: RegExp, options?: ChannelOptions) {
  const { transport, channel } = manualChannel(options);
  transport.takesAtOnce = true;
  await expect(one(channel.framed(codec).write$(value))).rejects.toThrow(message);
  await channel.close();
  expect(transport.writes).toEqual([]);
}

export const utf16 = (text: string) => bytes(text, 'utf16le');
