import { type ChannelOptions, ndjson } from 'rx-channels';
import { take, tap } from 'rxjs';
import { manualChannel } from '../support/manual-transport.js';
import { named } from '../support/marbles.js';
import { all, bytes, errorOf, hex, one, record, text, turn } from '../support/values.js';
import { channelOf, endless, outcomes } from '../support/channels.js';

// Past its first lines, an input is decoded many lines at a time. Short inputs never get that far.
const OPENING = ['The first line, which is long enough.', 'The second.', 'The third.'];
const opening = (terminator = '\n') => OPENING.map((line) => line + terminator).join('');

describe('lines that are decoded together', () => {
  // These characters have a byte that looks like CR or LF in UTF-16, and two of them side by side have a whole unit.
  const decoys = '\u0100\u0a41\u0100\u0d41\u0100';
  const encoders = {
    'utf-8': (input: string) => bytes(input),
    'utf-16le': (input: string) => bytes(input, 'utf16le'),
    'utf-16be': (input: string) => Uint8Array.from(Buffer.from(input, 'utf16le').swap16()),
  };

  describe.each(Object.entries(encoders))('in %s', (charset, encode) => {
    it.each<[ChannelOptions['lineEnding'], RegExp]>([
      ['any', /\r\n|\r|\n/],
      ['lf', /\r?\n/],
      ['crlf', /\r\n/],
      ['cr', /\r/],
    ])("end as lineEnding '%s' says", async (lineEnding, terminator) => {
      const input = opening('\r\n') + `a\rb\nc\r\n\r\r\n\n\ufeff${decoys}\r\n`.repeat(8) + 'end';
      const data = encode(input);
      for (const size of [data.length, 37, 7]) {
        const chunks = Array.from({ length: Math.ceil(data.length / size) }, (_, i) =>
          data.slice(i * size, (i + 1) * size),
        );
        const channel = channelOf(chunks, { charset, lineEnding });
        expect(await all(channel.lines$())).toEqual(input.split(terminator));
        expect(channel.consumed).toBe(data.length);
      }
    });
  });

  it.each(['report', 'replace'] as const)('keep a U+FEFF that starts a later line, under %s', async (onMalformed) => {
    const lines = Array<string>(20).fill('\ufeffmarked');
    expect(await all(channelOf([`a\n${lines.join('\n')}`], { onMalformed }).lines$())).toEqual(['a', ...lines]);
  });

  it.each(['\n', '\r', '\r\n'])('end at %j, at whatever place of a long line it comes', async (terminator) => {
    // The other control characters, and the bytes of these two, come close to passing for a break.
    const fillers = ['x', '\t\0\v\x0e', 'ʊ\u008d'];
    const lines = fillers.flatMap((filler) => Array.from({ length: 24 }, (_, i) => ''.padEnd(4200 + i, filler)));
    expect(await all(channelOf([lines.join(terminator)]).lines$())).toEqual(lines);
  });

  it('obey maxLineLength', async () => {
    const channel = channelOf([`${opening()}${'a'.repeat(41)}\n${'b'.repeat(40)}\n`], { maxLineLength: 40 });
    expect(await outcomes(channel)).toEqual([...OPENING, '<LineTooLongException>', 'b'.repeat(40)]);
  });

  it('are not lost when a read that was cut short has asked for more', async () => {
    const { channel, transport } = manualChannel();
    transport.give(`${opening()}a\nb\n`);
    await all(channel.lines$().pipe(take(4)));
    const read = record(channel.readExactly$(100));
    await turn();
    read.unsubscribe();
    transport.give('c\n', null);
    expect(await all(channel.lines$())).toEqual(['b', 'c']);
  });

  it("leave the LF after a CR to a read of bytes, if lineEnding is 'cr'", async () => {
    const channel = channelOf([`${opening('\r')}\nrest`], { lineEnding: 'cr' });
    await all(channel.lines$().pipe(take(3)));
    expect(text(await one(channel.read$()))).toBe('\nrest');
  });
});

describe('batches', () => {
  it('give a loop what is ready, then the fault, then the rest', async () => {
    const channel = channelOf([hex('61 0a 62 0a ff 0a 63 0a 64 0a')]);
    const batches = channel.lines$().batches()[Symbol.asyncIterator]();
    expect((await batches.next()).value).toEqual(['a', 'b']);
    expect(await errorOf(batches.next())).toEqual(named('MalformedInputException'));
    const rest: string[][] = [];
    for await (const batch of channel.lines$().batches()) rest.push(batch);
    expect(rest).toEqual([['c', 'd']]);
  });

  it('hold at most 65,536 items, however they are read', async () => {
    const batches$ = () => endless('\n'.repeat(70_000)).channel.lines$().batches();
    const pulled$ = batches$().pullMap((batch) => [batch]);
    for (const source$ of [batches$(), pulled$]) expect((await one(source$.pipe(take(1)))).length).toBe(65_536);
  });

  it('are each subscriber’s own', async () => {
    const batches$ = channelOf(['1\n2\n']).framed(ndjson()).values$().batches();
    batches$.subscribe((batch) => batch.splice(0));
    expect(await all(batches$)).toEqual([[1, 2]]);
  });

  it('end early for a read that a plain subscriber beside them starts', async () => {
    const channel = channelOf(['a\nb\nc\nd\n']);
    const next = new Promise((resolve) =>
      channel.lines$().subscribe((line) => line === 'b' && resolve(one(channel.readLine$()))),
    );
    expect([await all(channel.lines$().batches()), await next]).toEqual([[['a', 'b'], ['d']], 'c']);
  });
});

describe('far into an input, where lines are delivered in runs', () => {
  const LINES = Array.from({ length: 3000 }, (_, i) => `${i}${'é.'.repeat(i % 11)}`);
  const inputOf = (lines: string[], terminator = '\n') => bytes(lines.map((line) => line + terminator).join(''));

  it.each<[ChannelOptions['lineEnding'], string, string]>([
    ['any', '\n', ''],
    ['any', '\r\n', ''],
    ['any', '\r', ''],
    ['lf', '\r\n', '\r.'],
    ['crlf', '\r\n', '\n.'],
    ['cr', '\r', '\n.'],
  ])("lineEnding '%s' cuts at %j, and `consumed` is right at any line", async (lineEnding, terminator, decoy) => {
    const lines = LINES.map((line) => line + decoy);
    const channel = channelOf([inputOf(lines, terminator)], { lineEnding });
    const seen: string[] = [];
    await channel.lines$().forEach((line) => {
      if (seen.push(line) % 701 === 0) expect(channel.consumed).toBe(inputOf(seen, terminator).length);
    });
    expect(seen).toEqual(lines);
  });

  it.each(['\n', '\r\n'])('stopping after any %j leaves the rest, to the byte', async (terminator) => {
    const input = inputOf(LINES, terminator);
    // More counts than one run or one window has lines, so that some fall on the last line of each.
    for (let count = 1500; count < 1750; count++) {
      const channel = channelOf([input]);
      await one(channel.lines$().pipe(take(count)));
      expect(text(await one(channel.readUntil$(terminator)))).toBe(LINES[count]);
    }
  });

  it('a read that a subscriber starts gets the very next line', async () => {
    const channel = channelOf([inputOf(LINES)]);
    const next = new Promise((resolve) =>
      channel.lines$().subscribe((line) => line === LINES[2000] && resolve(one(channel.readLine$()))),
    );
    expect(await next).toBe(LINES[2001]);
  });

  it("a read that a loop's body starts gets the very next line", async () => {
    const channel = channelOf([inputOf(LINES)]);
    const seen: string[] = [];
    let next: Promise<string | null> | undefined;
    for await (const line of channel.lines$()) if (seen.push(line) === 2000) next = one(channel.readLine$());
    expect([await next, seen[2000]]).toEqual([LINES[2000], LINES[2001]]);
  });

  it('no line follows a close', async () => {
    const channel = channelOf([inputOf(LINES)]);
    const lines = record(channel.lines$().pipe(tap((line) => line === LINES[2000] && void channel.close())));
    await one(channel.closed$);
    expect([lines.values.length, lines.error]).toEqual([2001, named('AsynchronousCloseException')]);
  });

  it.each<[string, Uint8Array, ChannelOptions, string]>([
    ['is malformed', hex('ff'), {}, '<MalformedInputException>'],
    ['is mended', hex('ff'), { onMalformed: 'replace' }, '\ufffd'],
    ['is over the limit', bytes('x'.repeat(101)), { maxLineLength: 100 }, '<LineTooLongException>'],
    ['is longer than a window', bytes('x'.repeat(5000)), {}, 'x'.repeat(5000)],
  ])('a line that %s leaves its neighbours whole', async (_, line, options, expected) => {
    const channel = channelOf([Buffer.concat([inputOf(LINES), line, bytes('\n'), inputOf(LINES)])], options);
    const seen: string[] = [];
    const read = () => channel.lines$().forEach((each) => seen.push(each));
    await read().catch((error: Error) => (seen.push(`<${error.name}>`), read()));
    expect(seen).toEqual([...LINES, expected, ...LINES]);
  });
});
