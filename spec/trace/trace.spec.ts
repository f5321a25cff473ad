import { printTrace, type TraceEvent } from 'rx-channels';
import { testChannel } from 'rx-channels/testing';
import { manualChannel } from '../support/manual-transport.js';
import { marbles } from '../support/marbles.js';
import { bytes, errorOf, hex, one, record, turn } from '../support/values.js';

describe('the option trace', () => {
  it("hears what crosses the transport, in order, at the scheduler's time", () =>
    marbles(({ scheduler, cold, flush }) => {
      const events: TraceEvent[] = [];
      const channel = testChannel(scheduler, cold('-a--b-|'), { trace: (event) => events.push(event) });
      channel.lines$().subscribe();
      scheduler.schedule(() => channel.write$('x').subscribe(), 2);
      scheduler.schedule(() => channel.close$().subscribe(), 8);
      flush();
      expect(events).toStrictEqual([
        { kind: 'read', time: 1, bytes: bytes('a') },
        { kind: 'write', time: 2, bytes: bytes('x') },
        { kind: 'read', time: 4, bytes: bytes('b') },
        { kind: 'end', time: 6 },
        { kind: 'close', time: 8 },
      ]);
    }));

  it('hears of failed reads and writes', async () => {
    const errors: unknown[] = [];
    const { transport, channel } = manualChannel({ writeBufferSize: 0, trace: ({ error }) => errors.push(error) });
    const [reset, broken] = [new Error('Reset'), new Error('Broken')];
    transport.give(reset);
    expect(await errorOf(channel.read$())).toBe(reset);
    const failure = errorOf(channel.write$('a'));
    transport.take(broken);
    expect(await failure).toBe(broken);
    expect(errors).toEqual([reset, undefined, broken]);
  });

  it('causes no read, and hears nothing after the close', async () => {
    const kinds: string[] = [];
    const { transport, channel } = manualChannel({ trace: ({ kind }) => kinds.push(kind) });
    await turn();
    expect(transport.readCount).toBe(0);
    record(channel.read$());
    record(channel.write$('a'));
    await turn();
    channel.abort();
    transport.give(null);
    transport.take(new Error('Aborted'));
    expect(kinds).toEqual(['write', 'close']);
    expect(transport.calls).toEqual(['abort', 'close']);
  });

  it('cannot harm the channel by changing its bytes or throwing', async () => {
    const trace = (event: TraceEvent) => {
      event.bytes?.fill(0);
      throw new Error('A faulty trace.');
    };
    const { transport, channel } = manualChannel({ trace });
    transport.takesAtOnce = true;
    transport.give('in\n');
    await one(channel.write$('out'));
    expect([await one(channel.readLine$()), transport.writtenText]).toEqual(['in', 'out']);
    await channel.close();
  });

  it('leaves a transport without the abilities that it lacks', async () => {
    const { channel } = manualChannel({ trace() {} }, { read: undefined, abort: undefined });
    expect((await errorOf(channel.read$())).name).toBe('NonReadableChannelException');
    channel.abort();
    await one(channel.closed$);
  });

  it('must be a function', () => expect(() => manualChannel({ trace: true as never })).toThrow('trace must be a'));
});

describe('printTrace', () => {
  const printed = (events: TraceEvent[], label?: string) => {
    const lines: string[] = [];
    events.forEach(printTrace(label, (line) => lines.push(line)));
    return lines;
  };

  it('prints a line for each event', () => {
    const events: TraceEvent[] = [
      { kind: 'write', time: 100, bytes: bytes('PING\r\n') },
      { kind: 'error', time: 112, error: new RangeError('Two\nlines') },
      { kind: 'close', time: 113 },
    ];
    expect(printed(events, 'db')).toEqual([
      'db 0ms write "PING\\r\\n"',
      'db 12ms error RangeError: Two\\nlines',
      'db 13ms close',
    ]);
  });

  it.each([
    [bytes('中 "a" \\n'), '"中 \\"a\\" \\\\n"'],
    [bytes('\x1b[2J\x7f\x9b\u202e\u2028'), '"\\u{1b}[2J\\u{7f}\\u{9b}\\u{202e}\\u{2028}"'],
    [hex('b8ad 61 e4b8'), '<b8 ad> "a" <e4 b8>'],
    [hex('61 00'), '<61 00>'],
    [hex('61 ff 61'), '<61 ff 61>'],
    [hex('80'), '<80>'],
    [hex(''), '""'],
  ])('shows %p as %s', (data, shown) =>
    expect(printed([{ kind: 'read', time: 0, bytes: data }])).toEqual([`0ms read ${shown}`]),
  );

  it('lets no control character through', () => {
    const characters = Array.from({ length: 0xa0 }, (_, code) => String.fromCharCode(code));
    const events = characters.map((char): TraceEvent => ({ kind: 'read', time: 0, bytes: bytes(char) }));
    expect(printed(events, characters.join('')).join('')).toMatch(/^[ -~]+$/);
  });
});
