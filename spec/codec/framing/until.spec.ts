import fc from 'fast-check';
import { until } from 'rx-channels';
import { charsetForName } from 'rx-channels/charsets';
import { manualChannel } from '../../support/manual-transport.js';
import { bytes, hex, one, record, text, turn } from '../../support/values.js';
import {
  channelOf,
  chunksOf,
  cutOff,
  decoded,
  decodedMessages,
  encoded,
  expectDecoding,
  fault,
  tooLong,
  utf16,
} from '../feed.js';

const found = (before: string, match: string, pattern = 0) => ({ before, match, pattern });

describe('until', () => {
  it('gives the match that ends first, and on a tie the first in the list', () =>
    expectDecoding(until(['abcd', 'bc', /[xy]z/, 'z', 'yz']), 'abcd yz z', [
      found('a', 'bc', 1),
      found('d ', 'yz', 2),
      found(' ', 'z', 3),
    ]));

  it.each([
    ['UTF-8', bytes('é中😀→a→'), undefined],
    ['UTF-8 with a mark', bytes('\ufeffé中😀→a→'), undefined],
    ['UTF-16 with a mark', utf16('\ufeffé中😀→a→'), undefined],
    ['UTF-16', utf16('é中😀→a→'), 'utf-16le'],
  ])('finds a match across split characters in %s', (_, data, charset) =>
    expectDecoding(until(['😀→', /→/u]), data, [found('é中', '😀→'), found('a', '→', 1)], { charset }),
  );

  it('finds no match inside a character', () =>
    expectDecoding(until(['\\']), hex('955c 5c'), [found('表', '\\')], { charset: charsetForName('shift_jis') }));

  it('takes malformed text with its match, and goes on', async () => {
    const data = bytes('a\xe4\xb8>b>', 'latin1');
    await expectDecoding(until(['>']), data, [fault('MalformedInputException', 1), found('b', '>')]);
    await expectDecoding(until(['>']), data, [found('a\ufffd', '>'), found('b', '>')], { onMalformed: 'replace' });
  });

  it('consumes nothing before a match, and starts again after another read', async () => {
    const { transport, channel } = manualChannel();
    const framed = channel.framed(until(['> ']));
    transport.give('one\ntwo>');
    const read = record(framed.read$());
    await turn();
    read.unsubscribe();
    expect(await one(channel.readLine$())).toBe('one');
    transport.give(' rest');
    expect(await one(framed.read$())).toEqual(found('two', '> '));
    expect(text(await one(channel.read$()))).toBe('rest');
  });

  it('leaves text without a match in the input', async () => {
    await expectDecoding(until(['>']), 'a>b', [found('a', '>'), cutOff(2)]);
    await expectDecoding(until(['>'], { maxLength: 3 }), 'ab>abc>', [found('ab', '>'), tooLong(3)]);
    await expect(
      one(
        channelOf(['a'])
          .framed(until(['>', /\$ $/]))
          .read$(),
      ),
    ).rejects.toThrow('ends in ">" or /\\$ $/');
  });

  it('searches each message by itself', async () =>
    expect(await decodedMessages(until(['ab']), ['1ab2a', 'b3ab'])).toEqual([
      found('1', 'ab'),
      cutOff(3),
      found('b3', 'ab'),
    ]));

  it('matches $ only where the input has stopped', async () => {
    const long = '> '.repeat(3000);
    expect(await decoded(until([/> $/]), [`${long}> `, 'a> '])).toEqual([found(long, '> '), found('a', '> ')]);
  });

  it("matches ^ where the last value ended, and not at the window's edge", async () =>
    expect(await decoded(until([/^a+b/, '.'], { window: 2 }), ['xaaaa', 'b.', 'ab'])).toEqual([
      found('xaaaab', '.', 1),
      found('', 'ab'),
    ]));

  it('looks back as far as the window for a RegExp, and as far as needed for a string', async () => {
    expect(await decoded(until([/<\w+>/], { window: 3 }), ['<ab', '>', '<abc', '>'])).toEqual([
      found('', '<ab>'),
      cutOff(4),
    ]);
    await expectDecoding(until(['<abc>'], { window: 1 }), '<abc>', [found('', '<abc>')]);
  });

  it('takes input for each value of a lookahead, whatever its flags', () =>
    expectDecoding(until([/(?=#)/gy]), '#a#b#', [found('#a', ''), found('#b', ''), cutOff(4)]));

  it('agrees with a search of the whole text, in any chunks', () =>
    fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(fc.constantFrom('a', 'é', '中', '😀', '>'), fc.nat(700)), { maxLength: 6 }),
        fc.integer({ min: 20, max: 5000 }),
        async (runs, size) => {
          const parts = runs.map(([char, count]) => char.repeat(count));
          const data = bytes(parts.map((part) => `${part}>😀 `).join(''));
          const expected = parts.map((part) => found(part, '>😀 '));
          expect(await decoded(until(['>😀 ']), chunksOf(data, size))).toEqual(expected);
          expect(await decoded(until([/>. /u]), chunksOf(data, size))).toEqual(expected);
        },
      ),
      { seed: 15, numRuns: 30 },
    ));

  it.each([
    ['one long value in many chunks', (count: number) => [...Array<string>(count).fill('x'.repeat(100)), '>']],
    ['many values in one chunk', (count: number) => [`${'x'.repeat(99)}>`.repeat(count)]],
  ])('searches ten times as much for ten times the input: %s', async (_, chunks) => {
    const searched = async (count: number) => {
      const codec = until([/never/, '>'], { window: 50 });
      const { exec } = RegExp.prototype;
      let total = 0;
      RegExp.prototype.exec = function (subject) {
        if (this.source === 'never') total += subject.length;
        return exec.call(this, subject);
      };
      await decoded(codec, chunks(count)).finally(() => (RegExp.prototype.exec = exec));
      return total;
    };
    expect((await searched(500)) / (await searched(50))).toBeLessThan(11);
  });

  it('writes text as it is', async () => expect(await encoded(until(['>']), ['a>', '\r'])).toEqual(bytes('a>\r')));

  it.each([
    ['> ', 'patterns must be an array'],
    [[], 'one or more'],
    [['a', ''], 'patterns[1] must be'],
    [[/a*/], 'does not match empty text'],
  ])('refuses the patterns %p', (patterns, message) => expect(() => until(patterns as never)).toThrow(message));
});
