import { type StepInput, stepwise } from 'rx-channels';
import { manualChannel } from '../../support/manual-transport.js';
import { bytes, hex, one, record, text, turn } from '../../support/values.js';
import {
  channelOf,
  chunksOf,
  cutOff,
  decoded,
  decodedMessages,
  expectDecoding,
  expectRefusal,
  fault,
  tooLong,
  utf16,
} from '../feed.js';

type Tree = string | Tree[];

/** A line with a count, and then that many trees; or any other line. */
function* tree(input: StepInput): Generator<unknown, Tree> {
  const line = yield* input.line();
  if (line === 'bad') throw new RangeError('A bad line.');
  if (!/^\d+$/.test(line)) return line;
  const children: Tree[] = [];
  while (children.length < Number(line)) children.push(yield* tree(input));
  return children;
}

describe('stepwise', () => {
  it('has a step for each kind of field', () => {
    const codec = stepwise(function* (input) {
      const numbers = [yield* input.byte(), yield* input.uint(2), yield* input.uint(3, true), yield* input.uint(8)];
      return [...numbers, yield* input.line(), yield* input.bytes(2), yield* input.text(3), yield* input.bytes(0)];
    });
    const frame = 'ff 0102 010203 001fffffffffffff 610d0a 0a0d e4b8ad';
    const value = [255, 0x0102, 0x030201, Number.MAX_SAFE_INTEGER, 'a', hex('0a0d'), '中', hex('')];
    return expectDecoding(codec, hex(frame + frame), [value, value]);
  });

  it.each([
    ['LF', bytes],
    ['CRLF', (lines: string) => bytes(lines.replaceAll('\n', '\r\n'))],
    ['a byte order mark', (lines: string) => utf16(`\ufeff${lines}`)],
  ])('parses nested frames with %s, wherever they are cut', (_, encode) =>
    expectDecoding(stepwise(tree), encode('3\nfirst leaf\n2\né\n0\n\nlast leaf\n'), [
      ['first leaf', ['é', []], ''],
      'last leaf',
    ]),
  );

  it('runs each step once, however small the chunks are', async () => {
    let steps = 0;
    const counted = stepwise((input) =>
      tree(Object.assign(Object.create(input), { line: () => (steps++, input.line()) })),
    );
    const data = bytes(`1000\n${'1\nleaf\n'.repeat(1000)}`);
    expect(await decoded(counted, chunksOf(data, 5))).toEqual([Array(1000).fill(['leaf'])]);
    expect(steps).toBe(2001);
  });

  it('consumes nothing until it delivers, and starts again after another read', async () => {
    const { transport, channel } = manualChannel();
    const framed = channel.framed(stepwise(tree));
    transport.give('3\n', '1\n');
    const read = record(framed.read$());
    await turn();
    read.unsubscribe();
    expect(channel.consumed).toBe(0);
    expect(await one(channel.readLine$())).toBe('3');
    transport.give('a\nrest');
    expect(await one(framed.read$())).toEqual(['a']);
    expect(text(await one(channel.read$()))).toBe('rest');
  });

  it('goes on after what a parser that throws has taken', () =>
    expectDecoding(stepwise(tree), '2\na\nbad\nb\n1\nc', [{ fault: 'RangeError' }, 'b', cutOff(10)]));

  it('goes on after malformed text', () =>
    expectDecoding(stepwise(tree), bytes('1\n\xff\nb\n', 'latin1'), [fault('MalformedInputException', 2), 'b']));

  it('limits the whole frame', () =>
    expectDecoding(stepwise(tree, { maxLength: 4 }), '1\na\n2\na\nb\n', [['a'], tooLong(4)]));

  it('never joins two messages', async () =>
    expect(await decodedMessages(stepwise(tree), ['2\na', '', '1\nb\nc'])).toEqual([cutOff(0), ['b'], 'c']));

  it('keeps the parsers of two channels apart', async () => {
    const codec = stepwise(tree);
    const both = [decoded(codec, ['2\n', 'a\n', 'b\n']), decoded(codec, ['1\n', '1\n', 'c\n'])];
    expect(await Promise.all(both)).toEqual([[['a', 'b']], [[['c']]]]);
  });

  it.each<[string, (input: StepInput) => unknown]>([
    ['too large for a number', (input) => input.uint(8)],
    ['count must be a whole number', (input) => input.bytes(-1)],
    ['must be a generator', () => 1],
    ['returned without taking input', (input) => input.bytes(0)],
    [
      'used yield. Call its steps with yield*',
      function* (input) {
        yield input.byte();
      },
    ],
  ])('fails a read with "%s"', (message, parse) => {
    const framed = channelOf([hex('0020000000000000')]).framed(stepwise(parse as never));
    return expect(one(framed.read$())).rejects.toThrow(message);
  });

  it('says how to write', () => expectRefusal(stepwise(tree), 'a' as never, /only reads/));
});
