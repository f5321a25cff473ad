import { text as textOf } from 'node:stream/consumers';
import { Channels } from 'rx-channels';
import { bytes, hex, one } from '../../support/values.js';
import { data, pair, readText, space } from './fixtures.js';
import type { Area } from './replay.js';

/** A web stream in the place of Java's OutputStream. */
function outputStream() {
  const calls: string[] = [];
  const written: number[] = [];
  const stream = new WritableStream<Uint8Array>({
    write(chunk) {
      calls.push(`write ${chunk.length}`);
      written.push(...chunk);
    },
    close: () => void calls.push('close'),
    abort: () => void calls.push('abort'),
  });
  return { stream, calls, written };
}

/** A channel over a web stream in the place of Java's InputStream. */
const source = (content: Uint8Array<ArrayBuffer>) => Channels.newChannel(new Blob([content]).stream());

export const scenarios: Area['scenarios'] = {
  'channels/writable': async (watch) => {
    const { stream, calls } = outputStream();
    const c = Channels.newChannel(stream);
    await watch.see({ write: () => c.write$(space(20_000)), emptyWrite: () => c.write$(space(0)) });
    await c.close();
    await c.close();
    await watch.see({ writeAfterClose: () => c.write$(data('x')), streamCalls: () => calls });
  },
  'channels/writable-interrupted': (watch) => {
    const { stream, calls } = outputStream();
    const thread = new AbortController();
    const c = Channels.newChannel(stream, { interruptSignal: thread.signal });
    thread.abort();
    return watch.see({
      write: () => c.write$(data('x')),
      stillInterrupted: () => thread.signal.aborted,
      isOpen: () => c.isOpen(),
      streamCalls: () => one(c.closed$).then(() => calls),
    });
  },
  'channels/readable': async (watch) => {
    const c = source(bytes('hello'));
    await watch.see({ counts: () => Promise.all([0, 3, 8, 8, 0].map((size) => one(c.read$(space(size))))) });
    await c.close();
    await watch.see({ readAfterClose: () => c.read$(space(4)) });
  },
  'channels/readable-read-only': (watch) => {
    const c = source(bytes('hello'));
    return watch.see({ read: () => c.read$(space(2).asReadOnlyBuffer()), nextRead: () => readText(c, 8) });
  },
  'channels/input-stream': async (watch) => {
    const c = source(hex('ff'));
    const reader = Channels.newInputStream(c).getReader();
    const read = async () => (await reader.read()).value?.[0] ?? -1;
    await watch.see({ first: read, second: read });
    await reader.cancel();
    await watch.see({ channelIsOpen: () => c.isOpen() });
  },
  'channels/asynchronous': pair(async (watch, a, b) => {
    const writer = Channels.newOutputStream(b).getWriter();
    await writer.write(bytes('hi'));
    // A socket that wrote waits for its peer's end.
    const closing = writer.close();
    await watch.see({ read: () => textOf(Channels.newInputStream(a)), writerIsOpen: () => b.isOpen() });
    await Promise.all([a.close(), closing]);
  }),
  'channels/reader': (watch) =>
    watch.see({
      '61ff62': () => Channels.newReader(source(hex('61ff62')), 'utf-8').readLine$(),
      efbbbf61: () => Channels.newReader(source(hex('efbbbf61')), 'utf-8').readLine$(),
      unknownCharset: () => Channels.newReader(source(hex('')), 'no-such-charset'),
    }),
  'channels/writer': async (watch) => {
    const { stream, written } = outputStream();
    const w = Channels.newWriter(Channels.newChannel(stream), 'us-ascii');
    await one(w.write$('hi'));
    await watch.see({ bytesBeforeFlush: () => written.length });
    await one(w.flush$());
    await watch.see({ bytesAfterFlush: () => written.length, unmappable: () => w.write$('é') });
  },
  'channels/writer-surrogates': async (watch) => {
    const { stream, written } = outputStream();
    const w = Channels.newWriter(Channels.newChannel(stream), 'utf-8');
    const write = (unit: string) => async () => void (await w.write(unit));
    await watch.see({ high: write('\ud83d'), low: write('\ude00') });
    await one(w.flush$());
    await watch.see({
      hex: () => Buffer.from(written).toString('hex'),
      danglingHigh: write('\ud83d'),
      close: () => w.close(),
    });
  },
};

export const differences: Area['differences'] = {
  'channels/writable': {
    reason: 'A piece is at most 64 KiB, as for every transport.',
    ours: { streamCalls: ['write 20000', 'close'] },
  },
  'channels/writable-interrupted': {
    reason: 'An interrupt aborts the stream, and nothing is written after it.',
    ours: { streamCalls: ['abort'] },
  },
  'channels/readable-read-only': {
    reason: 'A read-only target is refused as on every other channel, before any input is consumed.',
    ours: { read: { throws: 'IllegalArgumentException' }, nextRead: 'hello' },
  },
  'channels/reader': {
    reason: 'A byte order mark is no part of the first line.',
    ours: { efbbbf61: 'a' },
  },
  'channels/writer': {
    reason: 'Output is sent as soon as it can be, so that a forgotten flush stalls nothing.',
    ours: { bytesBeforeFlush: 2 },
  },
};

export const meaningless: Area['meaningless'] = {
  'channels/input-stream': { reason: 'A web stream has no marks.', names: ['markSupported'] },
};

export const elsewhere: Area['elsewhere'] = { 'channels/non-blocking': 'all' };
