import fc from 'fast-check';
import { type Encoding, encode, ENCODINGS } from './model.js';

const often = <T>(weight: number, arbitrary: fc.Arbitrary<T>) => ({ weight, arbitrary });
const upTo = (max: number) => fc.integer({ min: 1, max });

/** Among them are characters with the bytes of CR and LF in UTF-16, and others that some take for line breaks. */
const UNICODE = ['é', '中', '😀', '\u2028', '\u0085', '\u0a0d', '\u0d0a', '\u0a00', '\u0100', '\ufeff', '\ufffd'];
const FAULTS = {
  'utf-8': ['ff', '80', 'e4b8', 'f09f98', 'c0af', 'eda080'],
  'utf-16le': ['00d8', '00dc', '41'],
  'utf-16be': ['d800', 'dc00', '41'],
  'us-ascii': ['e9', '80'],
  'iso-8859-1': ['ff', '85'],
  'windows-1252': ['80', '92'],
};

/** A few phrases of a few kinds, some repeated until they fill several of the windows that lines are decoded in. */
function inputIn(encoding: Encoding, isNamed: boolean) {
  const encoded = (...texts: string[]) => fc.constantFrom(...texts).map((text) => encode(text, encoding));
  const piece = fc.oneof(
    often(12, encoded('a', 'bc', ';', '> ', 'defghij', 'a line of some length')),
    often(12, encoded('\n', '\r', '\r\n')),
    often(5, encoded(...(encoding.startsWith('utf') ? UNICODE : ['\t', '\v']))),
    often(
      1,
      fc.constantFrom(...FAULTS[encoding]).map((digits) => Buffer.from(digits, 'hex')),
    ),
  );
  const phrase = fc
    .tuple(fc.array(piece, { maxLength: 9 }), fc.oneof(fc.constant(1), upTo(20), upTo(300)))
    .map(([pieces, times]) => Buffer.concat(Array(times).fill(Buffer.concat(pieces))));
  const mark = !encoding.startsWith('utf')
    ? encoded('')
    : isNamed || encoding === 'utf-8'
      ? encoded('', '\ufeff')
      : encoded('\ufeff');
  return fc.tuple(mark, fc.array(phrase, { maxLength: 5 })).map(([first, rest]) => Buffer.concat([first, ...rest]));
}

const oneShot = fc.oneof(
  often(3, fc.record({ kind: fc.constant('line' as const) })),
  often(1, fc.record({ kind: fc.constant('bytes' as const), room: fc.oneof(upTo(9), upTo(9), fc.constant(Infinity)) })),
  often(1, fc.record({ kind: fc.constant('chars' as const), room: fc.oneof(upTo(3), upTo(40)) })),
  often(1, fc.record({ kind: fc.constant('exactly' as const), count: fc.nat(12) })),
  often(
    1,
    fc.record({
      kind: fc.constant('until' as const),
      delimiter: fc.constantFrom<string | Uint8Array>(';', '> ', '\r\n', 'aa', Uint8Array.of(10)),
    }),
  ),
);

const stream = fc.record({
  of: fc.constantFrom('lines', 'lines', 'lines', 'lines', 'line batches', 'chunks', 'chunk batches'),
  by: fc.constantFrom('subscribe', 'pullMap', 'for await'),
  count: fc.oneof(upTo(4), upTo(200)),
  /** What `pullMap` reads after each item. */
  inner: fc.option(oneShot, { freq: 2 }),
});

const step = fc.record({
  reads: fc.array(oneShot, { maxLength: 3 }),
  stream: fc.option(stream, { freq: 3 }),
  /** How many more bytes arrive before the reads start, and while they wait. */
  before: fc.oneof(fc.constant(0), upTo(8), upTo(5000)),
  during: fc.array(fc.oneof(upTo(3), upTo(300)), { maxLength: 2 }),
  /** What becomes of the reads that still wait after that. */
  stop: fc.constantFrom('unsubscribe', 'timeout', 'signal'),
  /** Asking for `consumed` makes the channel catch up, which could hide a fault. So it is asked only at times. */
  asksConsumed: fc.constantFrom('never', 'never', 'after', 'on delivery'),
});

const scenarioIn = (encoding: Encoding, isNamed: boolean) =>
  fc.record({
    input: inputIn(encoding, isNamed),
    options: fc.record(
      {
        charset: fc.constant(isNamed ? encoding : undefined),
        lineEnding: fc.constantFrom('any', 'lf', 'crlf', 'cr'),
        onMalformed: fc.constantFrom('report', 'replace'),
        maxLineLength: fc.option(fc.oneof(upTo(30), upTo(600)), { nil: undefined, freq: 2 }),
      },
      { requiredKeys: ['charset'] },
    ),
    /** Used in turn, over and over. */
    chunkSizes: fc.array(fc.oneof(upTo(3), upTo(100), upTo(10_000)), { minLength: 1, maxLength: 4 }),
    isSynchronous: fc.boolean(),
    steps: fc.array(step, { maxLength: 14, size: 'max' }),
  });

export const scenario = fc.oneof(
  often(3, scenarioIn('utf-8', false)),
  ...ENCODINGS.map((encoding) => scenarioIn(encoding, true)),
  ...(['utf-16le', 'utf-16be'] as const).map((encoding) => scenarioIn(encoding, false)),
);

type ValueOf<A> = A extends fc.Arbitrary<infer T> ? T : never;
export type Scenario = ValueOf<typeof scenario>;
export type Step = ValueOf<typeof step>;
export type StreamStep = ValueOf<typeof stream>;
