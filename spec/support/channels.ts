import { ByteBuffer, ByteChannel, type ChannelOptions, type Transport } from 'rx-channels';
import { catchError, concatMap, map, type Observable, of, type SchedulerLike, take } from 'rxjs';
import { manualChannel } from './manual-transport.js';
import { marbles } from './marbles.js';
import { bytes, one, text } from './values.js';

type Chunk = string | Uint8Array;

/** A channel whose whole input is `chunks`, each the answer to one read. */
export function channelOf(chunks: readonly Chunk[], options?: ChannelOptions, members?: Partial<Transport>) {
  const { channel, transport } = manualChannel(options, members);
  transport.give(...chunks, null);
  return channel;
}

/** A channel whose input is `chunk` over and over, at once. */
export function endless(chunk: string, options?: ChannelOptions) {
  const meter = { bytesRead: 0 };
  const data = bytes(chunk);
  const transport: Transport = {
    read(handler) {
      meter.bytesRead += data.length;
      handler.completed(data.slice());
    },
    write: (_, handler) => handler.completed(),
    close: (handler) => handler.completed(),
  };
  return { meter, channel: new ByteChannel(transport, options) };
}

/** `input` whole, byte by byte, and cut in two at each place. */
export function chunkings(input: Chunk): Uint8Array[][] {
  const data = typeof input === 'string' ? bytes(input) : input;
  const cuts = Array.from(data.subarray(1), (_, i) => [data.slice(0, i + 1), data.slice(i + 1)]);
  return [[data.slice()], Array.from(data, (byte) => Uint8Array.of(byte)), ...cuts];
}

/** The value of `source$`, or the name of its error in angle brackets. */
export const outcome = <T>(source$: Observable<T>) =>
  one(source$.pipe(catchError((error: Error) => of(`<${error.name}>`))));

/** Reads line after line to the end, going on after each fault. */
export async function outcomes(channel: ByteChannel) {
  const seen: string[] = [];
  while (seen.length < 1000) {
    const line = await outcome(channel.readLine$());
    if (line === null) break;
    seen.push(line);
  }
  return seen;
}

/** Checks that `input` reads as `expected`, however it is cut. */
export async function expectLines(input: Chunk, expected: string[], options?: ChannelOptions) {
  for (const chunks of chunkings(input)) expect(await outcomes(channelOf(chunks, options))).toEqual(expected);
}

type Timeline = Parameters<Parameters<typeof marbles>[0]>[0] & { at(frame: number, action: () => unknown): void };

/** `marbles`, with a way to act at a given frame. */
export function timeline(test: (helpers: Timeline) => void) {
  marbles((helpers) => {
    const scheduler: SchedulerLike = helpers.scheduler;
    test({ ...helpers, at: (frame, action) => void scheduler.schedule(() => void action(), frame) });
  });
}

export const failure = new Error('The line is down.');

export const NUMBERS = Array.from({ length: 2000 }, (_, i) => `é${i}`);

/** Every kind of read, as a way to get a line `x` that is next. */
export const NEXT_READS: [string, (channel: ByteChannel) => Observable<string | null | undefined>][] = [
  ['readLine$', (c) => c.readLine$()],
  ['lines$', (c) => c.lines$().pipe(take(1))],
  ['read$', (c) => c.read$().pipe(map((data) => text(data)?.[0]))],
  [
    'chunks$',
    (c) =>
      c.chunks$().pipe(
        take(1),
        map((data) => text(data)?.[0]),
      ),
  ],
  ['readExactly$', (c) => c.readExactly$(1).pipe(map(text))],
  ['readUntil$', (c) => c.readUntil$('\n').pipe(map(text))],
  [
    'read$ into a buffer',
    (c) => of(new Uint8Array(1)).pipe(concatMap((b) => c.read$(ByteBuffer.wrap(b)).pipe(map(() => text(b))))),
  ],
];
