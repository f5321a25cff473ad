import { Pipe } from 'rx-channels';
import { outcome, timeline } from '../support/channels.js';
import { all, bytes, errorOf, one, record, text, turn } from '../support/values.js';

describe('Pipe', () => {
  it('carries lines, and ends when its sink closes', async () => {
    const { source, sink } = Pipe.open();
    await one(sink.writeLines$(['a', 'é']));
    await sink.close();
    expect([await all(source.lines$()), source.isOpen()]).toEqual([['a', 'é'], true]);
  });

  it('goes one way', async () => {
    const { source, sink } = Pipe.open();
    expect(await outcome(source.write$('a'))).toBe('<NonWritableChannelException>');
    expect(await outcome(sink.read$())).toBe('<NonReadableChannelException>');
  });

  it('makes a write wait while it is full', () =>
    timeline(({ scheduler, expectObservable }) => {
      const { source, sink } = Pipe.open({ capacity: 4, scheduler });
      expectObservable(sink.write$('123\n')).toBe('(n|)', { n: 4 });
      expectObservable(sink.write$('5')).toBe('---(n|)', { n: 1 });
      expectObservable(source.readLine$(), '---^').toBe('---(x|)', { x: '123' });
    }));

  it.each([1, 1000, undefined])('carries more than its capacity of %p, intact', async (capacity) => {
    const { source, sink } = Pipe.open({ capacity });
    const data = 'é123456'.repeat(capacity === 1 ? 100 : 30_000);
    const read = all(source.lines$());
    await one(sink.write$(data));
    await sink.close();
    expect(await read).toEqual([data]);
  });

  it('is not affected by what the writer does with its bytes afterwards', async () => {
    const { source, sink } = Pipe.open();
    const data = bytes('abc');
    await one(sink.write$(data));
    data.fill(0);
    expect(text(await one(source.read$()))).toBe('abc');
  });

  it('breaks the writes that wait, and later ones, when its source closes', async () => {
    const { source, sink } = Pipe.open({ capacity: 1 });
    const waiting = errorOf(sink.write$('abc'));
    await source.close();
    for (const error of [await waiting, await errorOf(sink.write$('d'))]) expect(error.message).toMatch(/Broken pipe/);
  });

  it('does not pass a write that was aborted for a whole one', async () => {
    const { source, sink } = Pipe.open({ capacity: 4 });
    record(sink.write$('a\nbcdef\n'));
    sink.abort();
    const lines = record(source.lines$());
    await turn();
    expect([lines.values, lines.error?.name]).toEqual([['a'], 'IOException']);
  });

  it.each([0, -1, 1.5, '4'])('refuses a capacity of %p', (capacity) => {
    expect(() => Pipe.open({ capacity: capacity as number })).toThrow(/capacity must be/);
  });
});

describe('Pipe.duplex', () => {
  it('answers after one direction has been shut down', async () => {
    const [client, server] = Pipe.duplex({ capacity: 2 });
    const answering = all(server.lines$()).then((lines) => one(server.writeLine$(lines.join('+'))));
    await one(client.writeLines$(['1', '2']));
    await one(client.shutdownOutput$());
    expect([await one(client.readLine$()), await answering]).toEqual(['1+2', 4]);
  });

  it('gives the last words of an end that closed, and then breaks', async () => {
    const [a, b] = Pipe.duplex();
    record(a.write$('bye'));
    await a.close();
    expect([await all(b.lines$()), await outcome(b.write$('x'))]).toEqual([['bye'], '<IOException>']);
  });

  it('does not deadlock when both ends close with writes waiting', async () => {
    const ends = Pipe.duplex({ capacity: 1, closeTimeout: 0 });
    for (const end of ends) record(end.write$('abc'));
    const results = await Promise.allSettled(ends.map((end) => end.close()));
    expect(results.map(({ status }) => status)).toEqual(['rejected', 'rejected']);
  });
});
