import * as library from 'rx-channels';
import { type ByteSource, type Codec, type Decoder, mapCodec, NEED_MORE, type UntilMatch } from 'rx-channels';
import { codecContract } from 'rx-channels/testing';
import { bytes, hex } from '../support/values.js';

const { contentLength, delimited, fixedLength, json, lengthField, lengthPrefixed, lines, ndjson } = library;
const { slip, sse, stepwise, terminal, text, until } = library;

const TEXTS = ['plain', '', 'é中😀'];
const FRAMES = [hex('00'), hex('c0db0a0d'), bytes('abc')];
const VALUES = [{ a: [1, '中\n'] }, null, 0];

const prompts = until(['> ', /\$ /]);
const shortTexts = stepwise(function* (input) {
  return yield* input.text(yield* input.byte());
});

describe.each(
  Object.entries({
    contentLength: codecContract(contentLength(), [...TEXTS, '\r\n\r\n']),
    delimited: codecContract(delimited('<>'), [...FRAMES, bytes('<')]),
    fixedLength: codecContract(fixedLength(2), [hex('0001'), hex('0d0a')]),
    json: codecContract(json(), VALUES, { messages: true }),
    'json, on bytes': codecContract(json(), [VALUES]),
    lengthField: codecContract(lengthField({ offset: 1, size: 'varint' }), [
      { head: hex('c0'), body: hex('') },
      { head: hex('30'), body: new Uint8Array(130) },
    ]),
    lengthPrefixed: codecContract(lengthPrefixed(), [...FRAMES, hex('')]),
    lines: codecContract(lines(), TEXTS),
    'lines, in UTF-16 with CRLF': codecContract(lines(), TEXTS, { charset: 'utf-16le', writeLineEnding: 'crlf' }),
    mapCodec: codecContract(mapCodec(lines(), { decode: BigInt, encode: String }), [1n, -(2n ** 70n)]),
    ndjson: codecContract(ndjson(), VALUES),
    slip: codecContract(slip(), FRAMES),
    sse: codecContract(sse(), [
      { event: 'message', data: 'a\n中', id: '' },
      { event: 'tick', data: '', id: '7', retry: 5 },
    ]),
    stepwise: codecContract(
      { ...shortTexts, encode: (s: string) => Uint8Array.of(bytes(s).length, ...bytes(s)) },
      TEXTS,
    ),
    terminal: codecContract(terminal(), [
      { text: '50%', end: '\r' },
      { text: '中', end: '\n' },
      { text: 'last', end: '' },
    ]),
    // On bytes its values are whatever has arrived, so they depend on the chunks.
    text: codecContract(text(), ['plain\n', 'é中😀'], { messages: true }),
    until: codecContract({ ...prompts, encode: ({ before, match }: UntilMatch) => before + match }, [
      { before: '中>', match: '> ', pattern: 0 },
      { before: '', match: '$ ', pattern: 1 },
    ]),
  }),
)('the contract of %s', (_, checks) => {
  it.each(Object.entries(checks))('%s', (_name, check) => expect(check()).resolves.toBeUndefined());
});

describe('codecContract', () => {
  const codecOf = (decoder: () => Decoder<unknown>): Codec<unknown, string> => ({ decoder, encode: (s) => `${s}\n` });
  const failuresOf = async <T>(codec: Codec<unknown, T>, samples: T[]) => {
    const outcomes = await Promise.allSettled(Object.values(codecContract(codec, samples)).map((check) => check()));
    return outcomes.map((outcome) => (outcome.status === 'rejected' ? (outcome.reason as Error).message : 'passed'));
  };

  it('finds a decoder that takes a chunk for a frame', async () => {
    const decode = (input: ByteSource) => (input.size > 0 ? input.takeText(input.size).trim() : NEED_MORE);
    expect(
      await failuresOf(
        codecOf(() => ({ decode })),
        ['ab'],
      ),
    ).toEqual([
      'passed',
      'Split at byte 1, sample 1, "ab", was read as "a".',
      'With a read cancelled at byte 1, sample 1, "ab", was read as "a".',
      'passed',
    ]);
  });

  it('finds a decoder that keeps what has been put back', async () => {
    const codec = codecOf(() => {
      let held = '';
      return {
        decode(input) {
          held += input.takeText(input.size);
          return held.endsWith('\n') ? ([held.trim(), (held = '')] as const)[0] : NEED_MORE;
        },
      };
    });
    expect((await failuresOf(codec, ['ab']))[2]).toBe(
      'With a read cancelled at byte 1, sample 1, "ab", was read as "aaab".',
    );
  });

  it('finds a decoder that takes nothing, and does not hang', async () => {
    const failures = await failuresOf(
      codecOf(() => ({ decode: (input) => (input.size ? 'a' : NEED_MORE) })),
      ['a'],
    );
    expect(failures[0]).toBe('Whole, "a" was read after the last sample.');
    expect(failures[3]).toMatch(/^Value 1, "a", took no input/);
  });

  it('reports a read or a write that fails, and values that are missing', async () => {
    const waits = codecOf(() => ({ decode: () => NEED_MORE }));
    const drops = codecOf(() => ({ decode: (input) => (input.skip(input.size), input.commit(), NEED_MORE) }));
    expect((await failuresOf(waits, ['a']))[0]).toMatch(/^Whole, the read of sample 1 failed: Expected a whole frame/);
    expect((await failuresOf(drops, ['a']))[0]).toBe('Whole, the values ended before sample 1.');
    expect((await failuresOf(lines(), ['a', 'b\n']))[0]).toMatch(/^Sample 2 could not be written: A line has a/);
  });

  it.each([
    [{ a: 1, b: [hex('01')], c: undefined }, { b: [Buffer.of(1)], a: 1 }, true],
    [new Error('a'), new Error('a'), true],
    [new Error('a'), new Error('b'), false],
    [new Date(1), new Date(2), false],
    [new Map([[1, 2]]), new Map([[1, 3]]), false],
    [hex('01'), [1], false],
    [1, '1', false],
  ])('compares %p with %p', async (sample, read, isEqual) => {
    const codec = mapCodec<string, string, unknown>(lines(), { decode: () => read, encode: () => 'x' });
    expect((await failuresOf(codec, [sample]))[0] === 'passed').toBe(isEqual);
  });

  it('needs samples', () => expect(() => codecContract(lines(), [])).toThrow('samples must be an array that is not'));
});
